"""How a result shows in a notebook."""

from html import escape

import pandas as pd

from simwds.result import Result

MOST_ROWS = 60


def html_of(result: Result) -> str:
    attrs = result.attrs
    title = attrs.get("scenario", "") + " (partial)" * attrs.get("partial", False)
    rows = pd.DataFrame(result).dropna(axis="columns", how="all") if len(result) else pd.DataFrame(result)
    table = (
        rows.astype(object)
        .where(rows.notna(), "")
        .to_html(max_rows=MOST_ROWS, float_format="{:.6g}".format, show_dimensions="truncate", border=0)
    )
    findings = "".join(f"<p>{escape(text)}</p>" for text in attrs.get("findings", ()))
    notes = "".join(f"<li>{escape(text)}</li>" for text in attrs.get("notes", ()))
    # The classes keep MathJax away from a name such as $x$.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>'
        f"{findings}{table}<ul>{notes}</ul></div>"
    )
