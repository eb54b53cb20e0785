// Puts the page together, and keeps its views at one cursor.

const data = JSON.parse(document.getElementById("data").textContent);

class Player {
  constructor(film) {
    const move = (cursor) => this.move(cursor);
    const [timeline, parts] = [new Timeline(film, move), film.plant ? partsOf(film) : []];
    const schematic = film.plant && new Schematic(film, parts, (signals) => timeline.pick([...timeline.picked, ...signals]));
    const [steps, sequence] = [new Steps(film, timeline, move), film.messages.length > 0 && new Sequence(film, move)];
    Object.assign(this, { film, timeline, views: [timeline, schematic, steps, sequence].filter(Boolean) });
    this.readout = html("output", { id: "cursor" });
    this.slider = html("input", { type: "range", min: 0, max: 1, step: "any", "aria-label": "Cursor",
      oninput: () => move(film.cursorAtTime(film.start + this.slider.value * (film.end - film.start))) });
    this.playing = button("Play", "Play or pause", () => this.play());
    this.element = html("div", {},
      html("div", { class: "tools" },
        button("\u2190", "Previous step (left arrow)", () => this.step(-1)), this.playing,
        button("\u2192", "Next step (right arrow)", () => this.step(1)), this.slider, this.readout),
      timeline.element, schematic?.element,
      html("div", { class: "columns" }, steps.element, sequence?.element),
      utilisationSection(film, parts));
  }

  move(cursor) {
    const { start, end, times } = this.film;
    this.cursor = cursor;
    this.readout.textContent = `${duration(cursor.time)}, step ${grouped(cursor.step)} of ${grouped(times.length - 1)}`;
    this.slider.value = (cursor.time - start) / (end - start || 1);
    this.views.forEach((view) => view.show(cursor));
  }

  step(by) {
    const isBetween = by < 0 && this.cursor.time > this.film.times[this.cursor.step];
    this.move(this.film.cursorAtStep(this.cursor.step + (isBetween ? 0 : by)));
  }

  /** What the timeline shows takes ten seconds to go by. */
  play() {
    const token = (this.token = this.token ? null : {});
    this.playing.textContent = token ? "Pause" : "Play";
    if (token && this.cursor.time >= this.film.end) this.move(this.film.cursorAtStep(0));
    const advance = (before) => (now) => {
      if (!token || this.token !== token) return;
      const [from, to] = this.timeline.view;
      this.move(this.film.cursorAtTime(this.cursor.time + ((now - (before ?? now)) * (to - from)) / 10000));
      if (this.cursor.time >= this.film.end || !this.element.isConnected) this.play();
      else requestAnimationFrame(advance(now));
    };
    requestAnimationFrame(advance());
  }

  /** Picks the signals of a property, the faults and the modes, and goes to its failure. */
  open(property) {
    const { film, timeline } = this;
    const { at, triggered } = property ?? {};
    const ofFormula = Object.hasOwn(film.formulas, property?.name) ? film.formulas[property.name] : [];
    timeline.ofFormula = ofFormula.map((index) => film.signals[index]).filter(Boolean).slice(0, 24);
    const changing = film.all.filter(({ steps, values }) => steps.length > 1 || values[0]);
    const picked = [...timeline.ofFormula, ...changing.filter(({ isFault }) => isFault).slice(0, 12), ...changing.filter(({ isHeadline }) => isHeadline).slice(0, 8)];
    const marks = [{ label: "triggered", time: triggered?.ns }, { label: "violated", time: at?.ns }];
    timeline.marks = !at ? [] : marks.slice(at.ns === triggered.ns ? 1 : 0);
    timeline.pick(picked.length > 0 && property ? picked : [...picked, ...changing].slice(0, Math.max(picked.length, 8)));
    if (at) {
      const earlier = film.times[Math.max(film.cursorAtMoment(triggered).step - 40, 0)];
      const lead = Math.max(triggered.ns - earlier, (at.ns - triggered.ns) / 2);
      timeline.look(triggered.ns - lead, at.ns + Math.max(lead, at.ns - triggered.ns) / 3);
    } else {
      timeline.look(film.start, film.edge);
    }
    const onsets = film.faults.map(({ signal }) => signal.steps[1]).filter(Boolean);
    this.move(at ? film.cursorAtMoment(at) : film.cursorAtStep(onsets.length ? Math.min(...onsets) : 0));
  }
}

const [players, stage] = [new Map(), html("div")];
let player = null;

function choose(property, film = property.film) {
  player = players.get(film) ?? players.set(film, new Player(new Film(data.films[film]))).get(film);
  stage.replaceChildren(player.element);
  data.properties.forEach((other) => other.row.classList.toggle("chosen", other === property));
  player.open(property);
}

function verdictRow(property) {
  const { name, verdict, tone, formula, remark, details, film } = property;
  const opens = film == null ? {} : { role: "button", tabindex: 0, onclick: () => choose(property), onkeydown: ({ key }) => key === "Enter" && choose(property) };
  return (property.row = html("div", { class: `property ${tone}`, ...opens },
    html("span", { class: "verdict" }, verdict),
    html("div", {},
      html("div", { class: "head" }, html("b", {}, name), dim(remark), html("code", {}, formula)),
      details.length > 0 && html("pre", {}, details.join("\n")))));
}

function gapRow(word, tone, text) {
  return html("div", { class: `gap ${tone}` }, html("span", { class: "verdict" }, word), html("div", {}, text));
}

function gapRows({ gaps, accepted_gaps: accepted = [] }) {
  return [
    ...gaps.map(({ message }) => gapRow("gap", data.denies_gaps ? "bad" : "doubtful", message)),
    ...accepted.map(({ kind, names, reason }) => gapRow("accepted", "good", `${names.join(", ")} (${kind}): ${reason}`)),
  ];
}

function main() {
  const MOST_PASSES = 5;
  const [lines, isPlain] = [data.summary.split("\n"), ({ tone, verdict, details }) => tone === "good" && verdict === "pass" && !details.length];
  const weight = (property) => ({ bad: 0, doubtful: 2, good: 4 })[property.tone] + isPlain(property) * 2 + !property.at;
  const sorted = [...data.properties].sort((a, b) => weight(a) - weight(b) || (a.at?.ns ?? 0) - (b.at?.ns ?? 0));
  const plain = sorted.filter(isPlain);
  const folded = plain.length > MOST_PASSES && plain.length < sorted.length ? plain : [];
  document.title = `${lines[0]} \u2013 faultrig`;
  filled(document.body, {}, [
    html("header", {}, html("h1", {}, lines[0]), html("p", { class: "dim" }, lines[1])),
    section("verdicts", html("span", { class: `${data.result.ok ? "good" : "bad"} toned` }, lines.at(-1)),
      sorted.filter((property) => !folded.includes(property)).map(verdictRow),
      folded.length > 0 && html("details", {}, html("summary", {}, `${folded.length} more pass`), folded.map(verdictRow)),
      gapRows(data.result),
      data.notes.map((note) => html("p", { class: "doubtful toned" }, note))),
    stage, coverageSection(data.result), latencySection(data),
    html("section", {}, html("details", { open: data.films.length && data.result.covers == null ? null : "" }, html("summary", {}, "The summary as it was printed"), html("pre", {}, data.summary))),
  ]);
  const first = sorted.find((property) => property.film != null && (property.at || data.result.end_ns == null));
  if (data.films.length) choose(first, first?.film ?? 0);
  addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by || event.altKey || event.target.matches("input[list]")) return;
    event.preventDefault();
    player?.step(by);
  });
}

main();
