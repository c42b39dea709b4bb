import pytest


def pytest_configure(config):
    # Minari leaves its folders to the garbage collector, and MoviePy its pipes.
    for message in ("Implicitly cleaning up", "unclosed file <_io.BufferedReader"):
        config.addinivalue_line("filterwarnings", f"ignore:{message}:ResourceWarning")


@pytest.fixture(autouse=True)
def _keep_files_in_the_test_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    monkeypatch.setenv("SB3_LOGDIR", str(tmp_path / "sb3"))
