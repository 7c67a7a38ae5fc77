"""`fritl bootstrap`"""

import argparse

from fritl_bridge.cli.options import (
    THRESHOLD,
    Options,
    add_files,
    add_fritl_options,
    add_options,
    fritl_options,
    given,
    tables,
)
from fritl_bridge.cli.output import (
    add_output_options,
    check_paths,
    chosen_look,
    plan_outputs,
    write_outputs,
)
from fritl_bridge.export import registry

_RESAMPLING: Options = {
    "resamples": {"type": int, "metavar": "N", "help": "how many runs (default: 100)"},
    "fraction": {"type": float, "metavar": "X", "help": "the share of rows in each (default: 0.5)"},
    "checkpoint": {"metavar": "FILE", "help": "save each resample here, and carry on from it"},
    "scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster: tcp://host:8786"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The formats text, json and csv hold the frequencies. html is the report of a run on all "
        "the rows, with the frequencies. The graph formats hold the consensus graph."
    )
    add_files(parser)
    add_options(parser, "resampling", {**_RESAMPLING, **THRESHOLD})
    add_output_options(parser)
    add_fritl_options(parser, but=["pag"])


def run(args: argparse.Namespace) -> int:
    inputs = [*args.files, args.knowledge, args.graph]
    outputs = plan_outputs(args, inputs)
    registry.refuse_probabilities(output.format for output in outputs)
    if args.checkpoint:
        check_paths([*(args.output or ()), args.checkpoint], inputs)
    from fritl_bridge.graph.knowledge_text import as_knowledge
    from fritl_bridge.inference.resampling import bootstrap, summary
    from fritl_bridge.pipeline import fritl, read_inputs
    from fritl_bridge.settings import split_options

    summary.check_threshold(args.threshold)
    # Read once, since a report needs them again and a pipe cannot be read twice.
    options = fritl_options(args)
    dataset, options["graph"] = read_inputs(tables(args), *split_options(options))
    if "knowledge" in options:
        options["knowledge"] = as_knowledge(options["knowledge"])
    found = bootstrap(dataset, **given(args, _RESAMPLING), **options)

    def render(format: str) -> bytes:
        if format == "html":
            return registry.render(fritl(dataset, **options), format, found.to_dict())
        return summary.render(found, format, args.threshold, chosen_look(args))

    # The report's own run comes after the frequencies are safely written.
    write_outputs(sorted(outputs, key=lambda output: output.format == "html"), render)
    return 0
