from types import SimpleNamespace

from lowdim.publish._run.schedule import _proofs

LEMMA = "```{prf:lemma} A title\n:label: a-lemma\n```\n"


def test_a_page_that_reads_the_proofs_is_stale_once_a_result_changes(tmp_path):
    (tmp_path / "book").mkdir()
    book, reader = SimpleNamespace(root=tmp_path), SimpleNamespace(text="graph = proof_graph()")

    def digest(text):
        (tmp_path / "book" / "page.md").write_text(text, encoding="utf-8")
        return _proofs(book, reader)

    assert digest(LEMMA) == digest(f"Other prose.\n\n{LEMMA}") != digest(LEMMA.replace("A ", "No "))
    assert _proofs(book, SimpleNamespace(text="x = 1")) == []
