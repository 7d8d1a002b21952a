"""What is done to the cluster while it works."""

import time
from contextlib import contextmanager, suppress
from functools import partial

import psutil

from earmark_core.postgres.watchdog import LEASE_SECONDS

# Long enough for its locks, its leases and its place in a consumer group to be taken from it.
FROZEN_SECONDS = LEASE_SECONDS + 2
SLOW_SECONDS = 8


class Faults:
    """A seeded list of faults. Each is a blocking call that ends with its victim running again."""

    def __init__(self, cluster, provider, random, kills):
        self._cluster = cluster

        def strike(name, fault, count):
            """Each kind of service has its turn before any has a second."""
            victims = []
            while len(victims) < count:
                for kind in random.sample(cluster.kinds, len(cluster.kinds)):
                    victims.append(random.choice(cluster.replicas(kind)))
            return [(name, partial(fault, victim)) for victim in victims[:count]]

        self.plan = [
            *strike("services killed with SIGKILL", _kill, kills),
            *strike("services stopped with SIGTERM", _stop, kills // 3),
            *strike("services frozen with SIGSTOP", _freeze, kills // 6),
            ("spells of a slow provider", partial(_slow_provider, provider)),
            ("spells of a slow Postgres", self._slow_postgres),
            ("Postgres restarts", cluster.postgres.restart),
            ("Postgres restarts", self._crash_postgres),
            ("Kafka restarts", self._crash_kafka),
            ("Kafka erasures", self._erase_kafka),
        ]
        random.shuffle(self.plan)

    def _slow_postgres(self):
        """It runs a tenth of the time."""
        postmaster = psutil.Process(self._cluster.postgres.pid)
        for _ in range(SLOW_SECONDS):
            with _suspended(postmaster, *postmaster.children()):
                time.sleep(0.9)
            time.sleep(0.1)

    def _crash_postgres(self):
        self._cluster.postgres.kill()
        self._cluster.postgres.start()

    def _crash_kafka(self):
        self._cluster.kafka.kill()
        self._cluster.kafka.start()

    def _erase_kafka(self):
        self._cluster.kafka.erase()
        self._cluster.kafka.start()


def _alive(service):
    if not service.pid:
        raise service.failure("had died by itself")
    return service


def _kill(service):
    _alive(service).kill()
    service.launch()
    time.sleep(1)


def _stop(service):
    _alive(service).stop()
    service.launch()


def _freeze(service):
    with _suspended(psutil.Process(_alive(service).pid)):
        time.sleep(FROZEN_SECONDS)


def _slow_provider(provider):
    provider.is_slow = True
    time.sleep(SLOW_SECONDS)
    provider.is_slow = False


@contextmanager
def _suspended(*processes):
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()
