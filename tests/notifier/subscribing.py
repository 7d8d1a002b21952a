"""A subscription, as its owner uses it through the API."""

from tests.support.waiting import until

ROUTE = "/v1/webhook-subscriptions"


class Subscription:
    def __init__(self, stack, created, token):
        self._stack, self._token = stack, token
        self.id, self.secret = created["id"], created["secret"]
        self.path = f"{ROUTE}/{self.id}"

    async def call(self, method, part="", **body):
        path = self.path + part
        return await self._stack.json(method, path, token=self._token, json=body or None)

    async def send_test(self):
        return await self.call("POST", "/test")

    async def deliveries(self):
        """Newest first."""
        return (await self.call("GET", "/deliveries?limit=100"))["items"]

    async def delivery(self, status, tries=None):
        """Waits until the newest has this status after that many tries, and returns it."""

        async def as_expected():
            newest = next(iter(await self.deliveries()), None)
            has_status = newest and newest["status"] == status
            return has_status and tries in (None, len(newest["tries"])) and newest

        return await until(as_expected)


async def subscribe(stack, url, token=None, **wishes):
    created = await stack.json("POST", ROUTE, token=token, json={"url": url} | wishes)
    return Subscription(stack, created, token)


async def cancelled(stack, token=None, **wishes):
    """The quickest way to an event, where no provider is at work. Returns the id."""
    id = await stack.request(token=token, **wishes)
    await stack.json("POST", f"/v1/transcriptions/{id}/cancel", token=token)
    return id
