"""What is done to the cluster while it works."""

import time


class Faults:
    """A seeded list of faults. Each is a blocking call that ends with its victim starting again."""

    def __init__(self, cluster, random, kills):
        self._cluster = cluster
        victims = []
        while len(victims) < kills:
            victims += random.sample(cluster.services, len(cluster.services))
        self.plan = [("services killed with SIGKILL", self._kill(each)) for each in victims[:kills]]
        self.plan += [
            ("Postgres restarts", cluster.postgres.restart),
            ("Postgres restarts", self._crash_postgres),
            ("Kafka restarts", self._crash_kafka),
            ("Kafka erasures", self._erase_kafka),
        ]
        random.shuffle(self.plan)

    def _kill(self, service):
        def fault():
            if not service.pid:
                raise service.failure("had died by itself")
            service.kill()
            service.launch()
            time.sleep(1)

        return fault

    def _crash_postgres(self):
        self._cluster.postgres.kill()
        self._cluster.postgres.start()

    def _crash_kafka(self):
        self._cluster.kafka.kill()
        self._cluster.kafka.start()

    def _erase_kafka(self):
        self._cluster.kafka.erase()
        self._cluster.kafka.start()
