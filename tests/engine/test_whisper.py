from faster_whisper import WhisperModel

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark_engine.models import ensure_model
from earmark_engine.recognition import Recogniser
from tests.engine.harness import MODEL


def test_finding_the_language_takes_no_pass_of_the_encoder_of_its_own(monkeypatch):
    passes, encode = [], WhisperModel.encode

    def counted(model, features):
        passes.append(features)
        return encode(model, features)

    monkeypatch.setattr(WhisperModel, "encode", counted)

    transcript = Recogniser(ensure_model(MODEL), threads=1).transcribe(SAMPLE_PATH, None, [])

    assert (transcript["language_code"], transcript["text"]) == ("eng", SAMPLE_TEXT)
    assert len(passes) == 1
