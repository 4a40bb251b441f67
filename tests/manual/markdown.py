def heading(title, source):
    return f"# {title}\n\n<!-- Generated from {source} by `make docs`. -->\n"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines)
