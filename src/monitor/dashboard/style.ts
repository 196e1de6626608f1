export const style = `
:root { color-scheme: light dark; --back: #f4f5f7; --card: #fff; --ink: #1a1f26; --faint: #626b77; --line: #e1e4e9;
  --well: #eef0f3; --blue: #2563d9; --green: #12805c; --red: #d02f44; --violet: #7c4ddb; --amber: #a86400; }
@media (prefers-color-scheme: dark) {
  :root { --back: #0f1216; --card: #181c22; --ink: #e9ecf0; --faint: #929ba8; --line: #292f38; --well: #21262e;
    --blue: #62a0ff; --green: #3fc494; --red: #ff7484; --violet: #b191ff; --amber: #efb04a; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; max-width: 1560px; margin: auto; padding: 18px 24px 32px;
  background: var(--back); color: var(--ink); font: 13px/1.4 system-ui, "Liberation Sans", sans-serif; font-variant-numeric: tabular-nums; }
h1, h2, p, figure, pre { margin: 0; }
h1 { overflow: hidden; max-width: 40vw; font-size: 24px; letter-spacing: -.02em; text-overflow: ellipsis; white-space: nowrap; }
h2 { display: flex; gap: 12px; justify-content: space-between; margin-bottom: 10px; font-size: 13px; white-space: nowrap; }
h2 small { overflow: hidden; font-size: 12px; font-weight: 400; text-overflow: ellipsis; }
small, label, th, .empty { color: var(--faint); }
a { color: inherit; text-decoration: none; }
a:hover { text-decoration: underline; }
header, form, label { display: flex; gap: 8px; align-items: center; }
header, form { flex-wrap: wrap; gap: 8px 12px; }
header > small { margin-right: auto; font-size: 13px; }
button, input, select { height: 32px; padding: 0 12px; border: 1px solid var(--line); border-radius: 8px; background: var(--card);
  color: var(--ink); font: inherit; }
input { width: 72px; padding: 0 4px 0 8px; }
input[type=text] { width: 170px; }
button { font-weight: 600; cursor: pointer; }
:disabled { opacity: .45; cursor: default; }
.stop { color: var(--red); }
.stop.sure { background: var(--red); color: var(--card); }
.pause { min-width: 80px; border-color: var(--ink); background: var(--ink); color: var(--card); }
.status { --tone: var(--amber); padding: 3px 11px; border-radius: 20px; color: var(--tone); font-weight: 600; text-transform: capitalize;
  background: color-mix(in srgb, var(--tone) 13%, transparent); }
.status::before { content: ""; display: inline-block; width: 7px; height: 7px; margin: 0 6px 1px 0; border-radius: 50%; background: var(--tone); }
.status.running { --tone: var(--green); }
.status.finished { --tone: var(--blue); }
.status.failed, .status.stalled, .status.disconnected { --tone: var(--red); }
.notice { padding: 10px 14px; border-radius: 10px; background: var(--card); box-shadow: inset 3px 0 var(--blue); white-space: pre-wrap;
  overflow-wrap: anywhere; }
.notice[role=alert] { box-shadow: inset 3px 0 var(--red); color: var(--red); }
.row { display: grid; grid-template-columns: repeat(4, minmax(0, 1fr)); gap: 12px; }
section { overflow: hidden; padding: 14px 16px; border: 1px solid var(--line); border-radius: 12px; background: var(--card); }
.half { grid-column: span 2; }
.wide { grid-column: span 3; }
.full, .row > :first-child[hidden] + section { grid-column: 1 / -1; }
.chart { padding-bottom: 8px; }
.chart h2 { margin-bottom: 0; }
.big { margin-right: 8px; color: var(--ink); font-size: 30px; letter-spacing: -.02em; }
.chart svg { display: block; width: 100%; height: 68px; margin-top: 4px; overflow: visible; border-bottom: 1px solid var(--line); }
.chart .line { fill: none; stroke: currentColor; stroke-width: 1.75; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.chart .area { fill: currentColor; opacity: .12; }
.axis { display: flex; justify-content: space-between; margin-top: 4px; }
.tabs { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(200px, 22%), 1fr)); gap: 12px; }
.tiles { display: grid; grid-template-columns: repeat(6, minmax(0, 1fr)); gap: 8px; }
figure { min-width: 0; }
.frame { position: relative; display: grid; place-items: center; overflow: hidden; aspect-ratio: 16 / 9; border-radius: 8px;
  outline: 1px solid var(--line); background: var(--well); color: var(--faint); font-size: 11px; }
.frame img { position: absolute; inset: 0; width: 100%; height: 100%; object-fit: cover; object-position: top; }
.tiles .frame { aspect-ratio: 4 / 3; }
.tiles img { object-position: center; }
.idle img, .closed img { opacity: .45; }
figcaption, .cut { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
figcaption { margin-top: 4px; font-size: 12px; }
figcaption small { font-size: 12px; }
.busy b, .kept b { color: var(--green); }
.dropped b { color: var(--amber); }
figcaption b { font-weight: 600; }
table { width: 100%; margin-top: 6px; border-collapse: collapse; table-layout: fixed; }
th, td { padding: 4px 0; font-weight: 400; text-align: right; }
th { width: 62px; font-size: 12px; }
td { border-top: 1px solid var(--line); }
tr > :first-child { width: auto; text-align: left; }
.hosts { max-height: 200px; overflow-y: auto; }
.failures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(700px, 100%), 1fr)); gap: 12px 32px; }
article { display: flex; gap: 14px; align-items: start; min-width: 0; }
article .frame { flex: 0 0 160px; }
article div.frame { align-self: stretch; aspect-ratio: auto; }
article > :last-child { flex: 1; min-width: 0; }
article b { display: inline-block; margin-right: 4px; color: var(--red); }
article b::first-letter { text-transform: uppercase; }
article small { overflow-wrap: anywhere; }
.filters { display: flex; gap: 8px; margin-bottom: 14px; }
.filters input { width: 260px; min-width: 0; }
.more { margin-top: 14px; }
.outage { color: var(--amber); font-weight: 600; }
.notice.outage { box-shadow: inset 3px 0 var(--amber); }
pre { margin-top: 3px; color: var(--faint); font: 12px/1.45 ui-monospace, "Liberation Mono", monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
.empty:has(+ :not(:empty)) { display: none; }
@media (max-width: 900px) { body { padding-inline: 12px; } .row { grid-template-columns: repeat(2, minmax(0, 1fr)); }
  .row > section:not(.chart) { grid-column: 1 / -1; } article .frame { flex-basis: 96px; } .big { font-size: 22px; } }
@media (max-width: 560px) { .tiles, .tabs { grid-template-columns: repeat(3, minmax(0, 1fr)); } }
`;
