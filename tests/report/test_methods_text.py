from small_study import SmallStudy

from telefate.report.methods_text import methods_text


def test_the_methods_follow_the_settings_and_cite_only_what_they_use(tmp_path):
    study = SmallStudy(
        '[rules]\nuse = "reward"\nprobation_days = 12\n[estimates]\nreporting_rate = 0.8'
    )
    for n in range(4):
        study.fish(f"alive {n}").roams(every=5)
    study.fish("kept").roams(until="2021-05-01").reported("2021-05-02", "harvested")
    paragraphs, references = methods_text(study.analyse(tmp_path))
    text = " ".join(paragraphs)
    for words in ("5 tagged fish", "first 12 days", "4 alive and 1 harvested", "rate of 80%"):
        assert words in text
    assert [reference.split(",")[0] for reference in references] == ["Bennett", "Hightower"]
