"""How long a stored run's analysis takes."""

from measuring import side_by_side

try:
    from registered import analysis_of
except ModuleNotFoundError:  # the release that bench_checks compares with has no registry
    from kelvinlab.experiments import analysis_of


def analysis_seconds(documents):
    def analyse():
        analysis = analysis_of(documents[0][1])
        for document in documents:
            analysis(*document)
        assert not analysis.entry()["result"]["error"]

    return side_by_side(analyse, repeats=3)[0]
