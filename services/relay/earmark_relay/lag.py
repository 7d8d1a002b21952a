"""How far each topic's consumer group is behind, on Kafka."""

from aiokafka import AIOKafkaConsumer, TopicPartition

from earmark_contracts.topics import Topic
from earmark_core.bus import kafka_client as kafka
from earmark_core.bus.kafka import group_of
from earmark_core.settings import Settings


async def consumer_lag(settings: Settings) -> dict[str, int]:
    names = {settings.kafka_topic_prefix + topic: topic for topic in Topic}
    committed: dict[TopicPartition, int] = {}
    async with kafka.admin_client(settings) as admin:
        partitions = [
            TopicPartition(described["topic"], partition["partition"])
            for described in await admin.describe_topics(list(names))
            for partition in described["partitions"]
        ]
        for topic in Topic:
            offsets = await admin.list_consumer_group_offsets(group_of(topic, settings))
            committed |= {partition: each.offset for partition, each in offsets.items()}
    first, end = await _bounds(partitions, settings)
    lag = dict.fromkeys(map(str, Topic), 0)
    for partition in partitions:
        # A group that has committed nothing, or nothing that is still kept, starts at the first.
        position = max(committed.get(partition, 0), first[partition])
        lag[names[partition.topic]] += max(end[partition] - position, 0)
    return lag


async def _bounds(
    partitions: list[TopicPartition], settings: Settings
) -> tuple[dict[TopicPartition, int], dict[TopicPartition, int]]:
    reader = AIOKafkaConsumer(**kafka.client_options(settings))
    try:
        await reader.start()
        return await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
    finally:
        await kafka.close_quickly(reader.stop(), 1)
