import pytest

from tests.api.recordings.test_storage import aws, bucket_url, s3_endpoint  # noqa: F401
from tests.support.clouds import no_cloud  # noqa: F401


@pytest.fixture(params=["folder", "s3"])
def on_each_store(request, api_settings):
    if request.param == "s3":
        api_settings["storage_url"] = request.getfixturevalue("bucket_url")
