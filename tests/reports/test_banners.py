"""The pages of a month that is held back say so, for just as long as it is."""

from support.workspaces import SCHEME, edit

BANNER = b"Held back: do not rely on these figures."

SCHEMES_PAGES = ("solvency", "update", "valuation")


def bannered(firm, months="[0-9]*"):
    return sorted(path.relative_to("output").as_posix() for path, page in firm.pages(months).items() if BANNER in page)


def spoil(firm):
    edit(firm.scheme / "assets.csv", "3000000.0", "three million")


def test_the_banner_goes_on_and_comes_off_even_without_reports(rerun):
    before = rerun.pages()
    spoil(rerun)
    assert rerun.run("2022-02").status == 1
    assert bannered(rerun) == ["2022-02/index.html", *(f"2022-02/one/{page}.html" for page in SCHEMES_PAGES)]
    assert rerun("verify", "--month", "2022-02").status == 0

    page = rerun.root / "output/2022-02/one/valuation.html"
    with_banner = page.read_bytes()
    page.write_bytes(with_banner.replace(BANNER, b""))
    assert "has been altered" in rerun("verify", "--month", "2022-02").err
    page.write_bytes(with_banner)

    edit(rerun.scheme / "assets.csv", "three million", "3000000.0")
    assert rerun.run("2022-02").status == 0
    assert rerun.pages() == before


def test_only_the_held_back_scheme_has_one_and_superseded_pages_have_none(firm):
    firm.copy_scheme("two", SCHEME.replace("Invented Scheme", "Second"))
    assert firm.run("2021-12", reports=True).status == 0
    spoil(firm)
    assert firm.run("2021-12", reports=True).status == 1
    assert bannered(firm) == [f"2021-12/one/{page}.html" for page in SCHEMES_PAGES]
    edit(firm.scheme / "assets.csv", "three million", "3100000.0")
    assert firm.run("2021-12", reports=True).status == 0
    assert firm.pages("superseded") and bannered(firm, "*") == []
    assert firm("verify").status == 0


def test_a_signed_month_is_left_as_it_was_signed(rerun):
    assert rerun("sign-off", "--month", "2022-02", "--by", "Invented Actuary").status == 0
    before = rerun.pages()
    spoil(rerun)
    assert rerun("run", "--month", "2022-02", "--restate", "Invented correction").status == 1
    assert rerun.pages() == before


def test_a_page_from_a_backup_gets_one_and_an_altered_page_is_not_sealed_again(rerun):
    before = rerun.pages("2022-02")
    spoil(rerun)
    assert rerun.run("2022-02").status == 1
    for path, page in before.items():
        (rerun.root / path).write_bytes(page.replace(b"Invented", b"Altered") if "solvency" in path.name else page)
    assert rerun.run("2022-02", reports=True).status == 1
    assert bannered(rerun) == ["2022-02/index.html", "2022-02/one/update.html", "2022-02/one/valuation.html"]
    assert "solvency.html: has been altered" in rerun("verify", "--month", "2022-02").err
