// The searchable table. Only one page of rows is ever in the document, and every name goes in as text.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  if (!byId("rows")) return;
  const PAGE = 25;
  const data = JSON.parse(byId("rows").textContent);
  for (const [key, { multiples, per_unit }] of Object.entries(data)) {
    if (multiples) data[key] = multiples.map((value) => (value === null ? null : value / per_unit));
  }
  const table = byId("isoforms");

  const fixed = (digits) => (value) =>
    value === null ? "NA" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const whole = fixed(0);
  const contig = (row) => data.contigs[data.contig[row]];
  const place = (row) => `${contig(row)}:${whole(data.start[row])}-${whole(data.end[row])}`;
  const quoted = (name) => (/^[\w.:+-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`);
  const columns = [
    { key: "gene", title: "Gene" },
    { key: "id", title: "Isoform" },
    { key: "kind", title: "Kind" },
    { key: "confidence", title: "Confidence", format: (value) => (value > 0.99 ? ">0.99" : fixed(2)(value)) },
    { key: "exons", title: "Exons", format: whole },
    { key: "count", title: "Fragments", format: whole },
    { key: "tpm", title: "TPM", format: fixed(1) },
    { key: "share", title: "Share of gene", format: (value) => `${fixed(1)(100 * value)}%` },
    { key: "junction", title: "Reads at weakest junction", format: whole },
  ].filter((column) => column.key in data);

  const order = data.id.map((_, row) => row);
  let found = order;
  let first = 0;
  let searchable;

  function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  }

  function matcher(word) {
    searchable ??= data.id.map((id, row) =>
      [id, data.gene[row], data.geneId[row], data.kind?.[row], contig(row)].join("\n").toLowerCase());
    const inText = (row) => searchable[row].includes(word);
    const range = /^(.+):(\d[\d,]*)(?:-(\d[\d,]*))?$/.exec(word);
    if (!range) return inText;
    const plain = (name) => name.toLowerCase().replace(/^chr/, "");
    const named = data.contigs.map((name) => plain(name) === plain(range[1]));
    const [low, high] = [range[2], range[3] ?? range[2]].map((digits) => Number(digits.replaceAll(",", "")));
    return (row) => (named[data.contig[row]] && data.start[row] <= high && data.end[row] >= low) || inText(row);
  }

  function filter() {
    const tests = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean).map(matcher);
    const kind = byId("kind").value;
    const least = Number(byId("least").value);
    if (kind) tests.push((row) => data.kind[row].split(", ").includes(kind));
    if (least) tests.push((row) => data.confidence[row] >= least);
    found = order.filter((row) => tests.every((test) => test(row)));
    show(0);
  }

  function sort(column, heading) {
    const state = heading.getAttribute("aria-sort");
    const ascending = state ? state === "descending" : !column.format;
    for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const keys = column.format ? data[column.key] : data[column.key].map((text) => text.toLowerCase());
    order.sort((a, b) => ((keys[a] > keys[b]) - (keys[a] < keys[b])) * (ascending ? 1 : -1));
    filter();
  }

  function facts(row) {
    const strand = ["minus strand", "strand unknown", "plus strand"][data.strand[row] + 1];
    const listed = { Place: `${place(row)}, ${strand}`, Length: `${whole(data.length[row])} bases`, "Gene id": data.geneId[row] };
    if (data.kind) {
      listed["Its own fragments"] = `${whole(data.unique[row])} fit no other reported isoform`;
      listed["Test statistic"] = fixed(1)(data.statistic[row]);
      if (data.rival[row]) listed["Best rival"] = `${data.rival[row]}, log odds against it ${fixed(1)(data.margin[row])}`;
    }
    listed["See the reads"] = `isoquant-cli plot DIR ${quoted(data.geneId[row])} -o gene.pdf`;
    return Object.entries(listed);
  }

  function toggle(line, row) {
    const open = line.getAttribute("aria-expanded") === "true";
    line.setAttribute("aria-expanded", !open);
    if (open) return line.nextSibling.remove();
    const evidence = table.tBodies[0].insertRow(line.sectionRowIndex + 1);
    evidence.className = "evidence";
    const cell = evidence.insertCell();
    cell.colSpan = columns.length;
    const list = add(cell, "dl");
    for (const [name, fact] of facts(row)) {
      add(list, "dt", name);
      add(list, "dd", fact);
    }
  }

  function show(from) {
    first = from;
    const last = Math.min(first + PAGE, found.length);
    table.tBodies[0].replaceChildren();
    for (const row of found.slice(first, last)) {
      const line = table.tBodies[0].insertRow();
      line.tabIndex = 0;
      line.onclick = () => toggle(line, row);
      line.onkeydown = (event) => {
        if (event.key === "Enter") toggle(line, row);
      };
      for (const { key, format } of columns) {
        if (format) {
          add(line, "td", format(data[key][row]));
        } else {
          add(add(line, "td"), "bdi", data[key][row]).parentNode.className = "text";
        }
      }
    }
    byId("shown").textContent = last ? `${whole(first + 1)} to ${whole(last)} of ${whole(found.length)}.` : "No match.";
    byId("previous").disabled = first === 0;
    byId("next").disabled = last === found.length;
  }

  const headings = table.tHead.insertRow();
  for (const column of columns) {
    const heading = add(headings, "th");
    heading.className = column.format ? "" : "text";
    add(heading, "button", column.title).onclick = () => sort(column, heading);
  }
  if (data.kind) {
    const kinds = new Set([...new Set(data.kind)].flatMap((kind) => kind.split(", ")));
    for (const kind of [...kinds].sort()) add(byId("kind"), "option", kind);
    byId("kind").hidden = byId("least").hidden = false;
  }
  byId("search").oninput = byId("kind").onchange = byId("least").onchange = filter;
  byId("previous").onclick = () => show(first - PAGE);
  byId("next").onclick = () => show(first + PAGE);
  filter();
})();
