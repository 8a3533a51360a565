import pandas as pd

from duckcop.database.resources import shipped
from tooling.simulate_sample_data import write_sample_data


def test_the_script_regenerates_the_shipped_files(tmp_path):
    write_sample_data(tmp_path)
    files = sorted((shipped("data") / "simulated").glob("*.csv"))
    assert [file.name for file in files] == sorted(file.name for file in tmp_path.iterdir())
    for file in files:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / file.name), pd.read_csv(file))


def test_every_series_says_that_it_is_simulated():
    series = pd.read_csv(shipped("data") / "simulated/series.csv")
    assert series.series.str.startswith("sim_").all()
    assert series.entity.dropna().str.startswith("Simulated ").all()
