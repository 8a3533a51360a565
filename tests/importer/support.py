import duckcop
from duckcop.cli import main


def write(folder, content, name="quotes.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def stored(con):
    """{series: {ISO date: value}}"""
    result = {}
    for series, date, value in con.execute("SELECT series, date::VARCHAR, value FROM market_data").fetchall():
        result.setdefault(series, {})[date] = value
    return result


def imported(con, folder, content, **options):
    duckcop.import_file(con, write(folder, content), **options)
    return stored(con)


def run(capsys, *arguments):
    """The exit status and all that the command printed."""
    status = main([str(argument) for argument in arguments])
    return status, "".join(capsys.readouterr())
