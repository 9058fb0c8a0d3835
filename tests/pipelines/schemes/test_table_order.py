from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder
from support.workspaces import REPOSITORY


def test_tables_are_hashed_in_the_first_releases_order():
    """Another order would make every month that the release signed look as if its files had changed."""
    folder = SchemeFolder(REPOSITORY / "docs/examples/australia.toml", Intake())
    source = DemographicTables(folder).demographic_basis(folder.assumptions).source
    assert [name.split()[0] for name in source.inputs] == [
        "mortality",
        "demographics",
        "mortality.female",
        "mortality.male",
        "demographics.service_table",
        "demographics.salary_scale",
    ]
