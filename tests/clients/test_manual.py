from tests.test_docs import CLIENTS_PAGE, run_snippets


def test_the_snippets_run(tmp_path):
    names = run_snippets(CLIENTS_PAGE)
    assert len(names["envs"].return_queue) == 8
    assert names["steps"].shape == (64, 10)
    assert names["data"].total_steps == 20
    assert list(tmp_path.glob("videos/*.mp4"))
    assert list(tmp_path.glob("logs/*/events.*"))
