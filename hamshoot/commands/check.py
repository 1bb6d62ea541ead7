"""`hamshoot check`: the paper's numbers beside the recomputed ones."""

from typer import Exit

from hamshoot.options import Json


def command(json: Json = False) -> None:
    """Recompute each number that the paper states.

    Exits 0 if all agree, apart from three known slips, which must match their corrections.
    """
    from hamshoot.output import print_json, print_table
    from shooting.studies.paper_numbers import paper_numbers

    claims = paper_numbers()
    failures = sum(not claim.as_expected for claim in claims)
    if json:
        rows = [
            claim._asdict() | {"agrees": claim.agrees, "status": claim.status} for claim in claims
        ]
        print_json({"ok": not failures, "rows": rows})
    else:
        header = "where", "quantity", "paper", "recomputed", "status"
        print_table(header, ([getattr(claim, name) for name in header] for claim in claims), 9)
        print()
        for claim in claims:
            if claim.corrected:
                print(f"{claim.quantity}: {claim.note}, which gives {claim.corrected}.")
        agree, slips = (sum(c.status == s for c in claims) for s in ("agrees", "known slip"))
        print(f"\n{agree} agree, {slips} are known slips, {failures} unexplained.")
    if failures:
        raise Exit(1)
