export const style = `
:root { color-scheme: light dark; --back: #f4f5f7; --card: #fff; --ink: #1a1f26; --faint: #626b77; --line: #dfe2e8;
  --well: #e9ebef; --blue: #2563d9; --green: #12805c; --red: #d02f44; --amber: #a86400; }
@media (prefers-color-scheme: dark) {
  :root { --back: #0f1216; --card: #181c22; --ink: #e9ecf0; --faint: #929ba8; --line: #292f38; --well: #21262e;
    --blue: #62a0ff; --green: #3fc494; --red: #ff7484; --amber: #efb04a; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { display: flex; flex-direction: column; gap: 12px; height: 100dvh; margin: 0; padding: 14px 20px 10px; background: var(--back);
  color: var(--ink); font: 14px/1.4 system-ui, "Liberation Sans", sans-serif; font-variant-numeric: tabular-nums; }
h1, h2, p { margin: 0; }
h1 { max-width: 22vw; margin-right: 8px; font-size: 22px; letter-spacing: -.02em; }
h2 { font-size: 14px; white-space: nowrap; }
h1, .alt, .tile b, .verdict { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
small, a, footer, [role=status], .alt, .empty { color: var(--faint); font-size: 13px; font-weight: 400; }
header, nav, footer, .facts, .actions, .bar { display: flex; gap: 8px 12px; align-items: center; }
header, .actions { flex-wrap: wrap; }
[role=status] { flex: 1; text-align: right; }
[role=alert] { padding: 10px 14px; border-radius: 10px; background: var(--card); box-shadow: inset 3px 0 var(--red); color: var(--red); }
button, input, select { height: 34px; padding: 0 12px; border: 1px solid var(--line); border-radius: 8px; background: var(--card);
  color: var(--ink); font: inherit; white-space: nowrap; }
button { display: inline-flex; gap: 8px; align-items: center; justify-content: center; font-weight: 600; cursor: pointer; }
button:hover:enabled { filter: brightness(.96); }
:disabled { opacity: .45; cursor: default; }
select { max-width: 220px; }
kbd { min-width: 18px; padding: 0 4px; border-radius: 4px; background: color-mix(in srgb, currentColor 14%, transparent);
  font: 600 11px/18px system-ui, "Liberation Sans", sans-serif; text-align: center; }
nav { gap: 2px; padding: 3px; border-radius: 10px; background: var(--well); }
nav button { height: 30px; border: 0; background: none; color: var(--faint); }
nav [aria-pressed=true] { background: var(--card); box-shadow: 0 1px 2px #0002; color: var(--ink); }
main { display: flex; flex: 1; gap: 12px; min-height: 0; }
main[aria-busy=true] :is(.frame, .tiles) { opacity: .4; transition: opacity .2s .15s; }
section { display: flex; flex-direction: column; gap: 12px; min-width: 0; padding: 14px; border: 1px solid var(--line);
  border-radius: 14px; background: var(--card); }
.kept { --tone: var(--green); }
.dropped { --tone: var(--amber); }
.dropped.reviewed { --tone: var(--red); }
.stage { flex: 4; }
.frame { display: grid; flex: 1; place-items: center; overflow: hidden; border-radius: 10px; background: #14171c; container-type: size; }
.figure { position: relative; width: min(100cqw, 100cqh * var(--ratio)); aspect-ratio: var(--ratio); }
.figure img { position: absolute; width: 100%; height: 100%; object-fit: contain; color: #fff; }
.figure i { position: absolute; border: 2px solid #fffd; border-radius: 4px; box-shadow: 0 0 0 1px #0006; }
.facts > * { flex-shrink: 0; }
.facts .alt { flex: 1; }
.verdict { max-width: 40%; padding: 3px 11px; border-radius: 20px; background: color-mix(in srgb, var(--tone) 14%, transparent); color: var(--tone); }
.meter { position: relative; width: 120px; height: 6px; border-radius: 3px; background: var(--well); }
.meter i { display: block; height: 100%; border-radius: 3px; background: var(--tone); }
.meter u { position: absolute; top: -4px; height: 14px; border-left: 2px solid var(--ink); }
.actions { gap: 8px; }
.actions :is(button, input) { height: 40px; }
.actions form { flex: 1 1 110px; max-width: 180px; }
.actions input { width: 100%; padding-right: 0; }
.keep, .drop { min-width: 100px; border: 0; color: var(--card); }
.keep { min-width: 150px; background: var(--green); }
.drop { margin-right: auto; background: var(--red); }
.labels { display: contents; }
.grid { flex: 3; }
.bar { gap: 8px; }
.bar small { flex: 1; }
.empty { margin: auto; padding-top: 20vh; font-size: 18px; }
.tiles { display: grid; flex: 1; grid-template-columns: repeat(auto-fill, minmax(max(92px, 17%), 1fr)); grid-auto-rows: max-content;
  gap: 10px; overflow-y: auto; margin: -5px; padding: 5px; user-select: none; }
.tile { position: relative; overflow: hidden; border-radius: 8px;
  background: color-mix(in srgb, var(--tone) 12%, var(--card)); color: var(--tone); cursor: pointer; scroll-margin: 6px; }
.tile img { display: block; width: 100%; aspect-ratio: 1; background: var(--well); object-fit: cover; }
.tile b { display: block; padding: 3px 7px; font-size: 12px; }
.tile small { position: absolute; top: 5px; right: 5px; padding: 0 5px; border-radius: 5px; background: #000a; color: #fff; font-size: 11px; }
.tile.reviewed { background: var(--tone); color: var(--card); }
.tile.dropped.reviewed img { filter: grayscale(1) opacity(.6); }
.tile[aria-current=true] { outline: 3px solid var(--ink); outline-offset: 1px; }
.tile[aria-selected=true] { box-shadow: 0 0 0 3px var(--blue); }
.tick { position: absolute; top: 6px; left: 6px; width: 22px; height: 22px; border: 2px solid #fff; border-radius: 50%; background: #0004;
  color: #fff; font: 700 12px/18px sans-serif; text-align: center; opacity: 0; }
.tile:hover .tick, .tiles:has([aria-selected=true]) .tick { opacity: 1; }
[aria-selected=true] .tick { background: var(--blue); }
[aria-selected=true] .tick::after { content: "✓"; }
footer { gap: 20px; justify-content: center; font-size: 12px; }
footer kbd { display: inline-block; margin-right: 6px; }
@media (hover: none) { .tick { opacity: 1; } }
@media (max-width: 860px) { body { height: auto; padding-inline: 10px; } h1 { max-width: 100%; } main { flex-direction: column; }
  section.stage, section.grid, .tiles { flex: none; } .frame { flex: none; height: 48vh; } footer, kbd, .meter { display: none; }
  nav button { gap: 4px; padding: 0 7px; } h2 + small { visibility: hidden; width: 0; height: 0; } }
`;
