"""What a report says about a plant."""

from collections.abc import Sequence

from pvsoil_station.core.errors import UserError

from ...aggregates.plants import Member, plant_of
from ...analysis.products.economics import economics_of
from ...data.plants import Plant, PlantDay
from ..charts import plant_figure
from ..text import plus_minus
from .common import Span, amount, issue, method, place, span_of, tariff
from .document import Document, Heading, Paragraph, Part, Table, picture, table, text
from .station import Subject, archive_subject, cleaning_parts, ratios, upkeep_parts


def _totals(days: Sequence[PlantDay], plant: Plant) -> tuple[str, float, float | None]:
    """The loss with its interval, the energy and the money."""
    clean = max(sum(day.clean_kwh for day in days), 1e-9)
    loss, u95 = (sum(getattr(day, name) * day.clean_kwh for day in days) / clean for name in ("loss", "loss_u95"))
    money = None if plant.money_lost is None else sum(day.money_lost or 0 for day in days)
    return plus_minus(loss, u95), sum(day.energy_lost_kwh for day in days), money


def _months(days: Sequence[PlantDay], plant: Plant) -> Table:
    rows = []
    for month in sorted({day.date[:7] for day in days}):
        own = [day for day in days if day.date.startswith(month)]
        loss, energy, money = _totals(own, plant)
        rows.append([month, str(len(own)), loss, amount(energy), amount(money)])
    return Table(["Month", "Days", "Loss", "Lost, kWh", f"Lost, {plant.currency or 'money'}"], rows)


def _blocks(plant: Plant, subjects: dict[str, Subject], span: Span) -> Table:
    rows = []
    for block in plant.blocks:
        analysis = subjects[block.station].analysis
        own = analysis.of_cell(analysis.summary.cell).between(span.start, span.end).daily
        factor = "–" if block.array_loss_factor is None else f"{block.array_loss_factor:g}"
        lost = [amount(block.energy_lost_kwh), amount(block.money_lost)]
        days = str(sum(row.sr is not None for row in own))
        rows.append(
            [block.station + " (estimated)" * block.estimated, amount(block.kwp), factor, days, *ratios(own), *lost]
        )
    headings = [
        "Block",
        "kWp",
        "Array's loss over cell's",
        "Days with a value",
        "Estimated ratio at noon",
        "Measured ratio",
    ]
    return Table([*headings, "Lost, kWh", f"Lost, {plant.currency or 'money'}"], rows)


def plant_report(members: Sequence[Member], first: str | None, last: str | None) -> Document:
    """Only a report with no `last` day looks ahead."""
    span = span_of([row.date for member in members for row in member.analysis.daily], first, last)
    result = plant_of(members, span.start)
    plant, days = result.plant, result.daily
    if not days:
        raise UserError(f"{plant.id} has no figure from {span}. {plant.sentence * (plant.loss is None)}".strip())
    subjects = {each.block.station: archive_subject(each.book, each.analysis, last) for each in members}
    settings = [subject.settings for subject in subjects.values()]
    loss, energy, money = _totals(days, plant)
    lead = ["Dirt took ", loss, " of the plant's energy: about ", amount(energy, "kWh")]
    lead += ["."] if money is None else [", worth ", amount(money, plant.currency), "."]
    guessed = sum(day.estimated_share * day.clean_kwh for day in days) / max(sum(day.clean_kwh for day in days), 1e-9)
    facts = [
        ["Plant", f"{plant.id}, with {len(plant.blocks)} stations"],
        ["Site", place(settings[0].site)],
        ["Size", amount(plant.kwp, "kWp")],
        ["Tariff", "; ".join(dict.fromkeys(tariff(own) for each in settings if (own := economics_of(each))))],
        ["Data coverage", f"{len(days)} of {span.days} days; {guessed:.1%} of their energy is in estimated blocks"],
    ]
    parts: list[Part] = [
        Paragraph(lead, lead=True),
        Table([], facts + issue(span)),
        picture(plant_figure(days), "The plant's daily loss with its interval"),
        Heading("Loss by month"),
        _months(days, plant),
        Heading("Blocks, in the order in which to wash them"),
        _blocks(plant, subjects, span),
        *(text(found.message) for found in plant.diagnostics),
    ]
    if last is None:
        washes = [[wash.station, wash.start, wash.end, amount(wash.cost, plant.currency)] for wash in plant.plan]
        parts += [Heading("Outlook"), text(f"As of {plant.date}: {plant.sentence}")]
        parts.append(table(["Block", "From", "To", "Cost"], washes, "No wash is planned."))
    for block in plant.blocks:
        subject = subjects[block.station]
        summary = subject.analysis.summary
        parts.append(Heading(f"Block {block.station}" + (f": {block.label}" if block.label else "")))
        parts += [*cleaning_parts(subject, summary.cell, span), *upkeep_parts(subject, summary, span)]
    ready = not any(each.pairs for each in settings)
    return Document(f"Soiling at {plant.label or plant.id}", str(span), [*parts, *method(ready, plant=True)])
