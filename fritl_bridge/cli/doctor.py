"""`fritl doctor`"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 0 if Numba, Java and Tetrad work. The rest is optional."


def run(args: argparse.Namespace) -> int:
    from fritl_bridge.engines.doctor import diagnose

    ready = True
    for finding in diagnose():
        status, detail = "ok", finding.detail
        if not finding.ok and finding.needed_for:
            status, detail = "missing", f"Only for {finding.needed_for}. {detail}"
        elif not finding.ok:
            status, ready = "FAILED", False
        print(f"{finding.name:<14}{status:<9}{detail}", flush=True)
    print("\nfritl is ready." if ready else "\nfritl cannot run until that is mended.")
    return 0 if ready else 1
