"""What providers have sent, why some was rejected, and having that checked again."""

from uuid import UUID

from aiohttp import web

from earmark_api.admin import receipts
from earmark_api.console.formats import counted
from earmark_api.console.routing import Pages
from earmark_api.console.visit import Visit
from earmark_contracts.api.admin_receipts import STRAY_VERDICTS, ReceiptsQuery, ReverifyRequest

pages = Pages(for_operators=True)
_VERDICT_SECONDS = 5


@pages.get("/receipts")
async def list_receipts(visit: Visit) -> web.Response:
    wanted = visit.query(ReceiptsQuery)
    page = await receipts.page(visit.backend.system, wanted)
    advice = {receipts.advice_on(receipt.reason) for receipt in page.items if wanted.verdict}
    return visit.page(
        "receipts.html",
        verdict=wanted.verdict,
        page=page,
        advice=sorted(filter(None, advice)),
        stray=STRAY_VERDICTS,
    )


@pages.get("/receipts/{id}")
async def show_receipt(visit: Visit, id: UUID) -> web.Response:
    receipt = await receipts.one(visit.backend.system, id)
    return visit.page("receipt.html", receipt=receipt, stray=STRAY_VERDICTS)


@pages.post("/receipts/reverify", "reverify_receipts")
async def reverify(visit: Visit) -> web.Response:
    request = visit.submitted(ReverifyRequest, ids=visit.chosen_ids, wait=_VERDICT_SECONDS)
    result = await receipts.reverify(visit.backend.system, request)
    verdicts = ", ".join(f"{count:,} {verdict}" for verdict, count in result.verdicts.items())
    return visit.done(f"Checked {counted(result.count, 'receipt')} again: {verdicts or 'none'}.")
