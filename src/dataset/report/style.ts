export const style = `
:root { color-scheme: light dark; --back: #f5f5f2; --card: #fff; --ink: #1c2024; --faint: #666d75; --line: #e2e3df;
  --kept: #16795a; --dropped: #d9962b; }
@media (prefers-color-scheme: dark) {
  :root { --back: #131517; --card: #1c1f22; --ink: #eceeef; --faint: #9aa2aa; --line: #30353a; --kept: #3aa883; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { max-width: 1500px; margin: auto; padding: 0 28px 28px; background: var(--back); color: var(--ink);
  font: 14px/1.45 system-ui, "Liberation Sans", sans-serif; font-variant-numeric: tabular-nums; }
h1, h2, h3, p, figure, dl, dd { margin: 0; }
h1, h2 { line-height: 1.15; letter-spacing: -.02em; overflow-wrap: anywhere; }
h1 { font-size: 30px; }
h2 { font-size: 22px; }
h3, dt, .kicker { color: var(--faint); font-size: 11px; font-weight: 600; letter-spacing: .07em; text-transform: uppercase; }
p { color: var(--faint); }
a { color: inherit; }
button, input, select { padding: 7px 12px; border: 1px solid var(--line); border-radius: 8px; background: var(--card);
  color: var(--ink); font: inherit; }
button { cursor: pointer; }
button:disabled { opacity: .4; cursor: default; }
header { display: flex; flex-wrap: wrap; gap: 16px; align-items: end; justify-content: space-between; padding: 24px 0 8px; }
dl { display: flex; flex-wrap: wrap; gap: 8px 36px; }
dd { font-size: 26px; font-weight: 700; line-height: 1.2; }
.tools { position: sticky; top: 0; z-index: 2; display: flex; flex-wrap: wrap; gap: 8px; align-items: center;
  padding: 10px 0; background: var(--back); }
.tools p { margin-left: auto; }
section { display: grid; grid-template-columns: 230px minmax(0, 1fr); gap: 16px 32px; margin-bottom: 12px; padding: 18px 20px;
  border: 1px solid var(--line); border-radius: 14px; background: var(--card); scroll-margin-top: 60px; }
.sheets { display: flex; flex-wrap: wrap; gap: 16px 32px; }
.sheets > div { max-width: 100%; }
.grid { display: flex; flex-wrap: wrap; gap: 10px; margin-top: 8px; }
figure { width: 150px; }
.keeps:has(figure:nth-child(9)) { width: 100%; }
.keeps:has(figure:nth-child(9)) .grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(140px, 1fr)); }
.keeps:has(figure:nth-child(9)) figure { width: auto; }
.frame { position: relative; display: block; width: 100%; padding: 0; overflow: hidden; aspect-ratio: 1; border: 0;
  border-radius: 8px; background: var(--line); }
.frame img { position: absolute; inset: 0; width: 100%; height: 100%; object-fit: cover; }
.frame:hover img, .frame:focus-visible img { object-fit: contain; }
figcaption { display: flex; gap: 8px; margin-top: 4px; color: var(--faint); font-size: 12px; }
figcaption b { margin-right: auto; color: var(--kept); }
.misses { flex: 1 1 300px; }
.misses figure { width: 88px; }
.misses b { color: var(--dropped); }
.pager { display: flex; gap: 10px; align-items: center; margin-top: 12px; }
.pager input { width: 84px; }
.bins { position: relative; display: flex; gap: 2px; height: 72px; margin-top: 16px; border-bottom: 1px solid var(--faint); }
.bin { display: flex; flex: 1; flex-direction: column; justify-content: end; }
.bin i, .legend i { background: var(--dropped); }
.bin .kept, .legend .kept { background: var(--kept); }
.threshold { position: absolute; height: 100%; border-left: 1px dashed var(--faint); }
.legend { display: flex; justify-content: space-between; margin-top: 4px; font-size: 12px; }
.legend i { display: inline-block; width: 8px; height: 8px; margin: 0 4px 0 8px; border-radius: 2px; }
summary { display: grid; grid-template-columns: minmax(120px, 260px) 60px 1fr; gap: 14px; align-items: center; padding: 3px 0;
  cursor: pointer; }
summary span { text-decoration: underline dotted var(--faint); text-underline-offset: 3px; }
summary b { text-align: right; }
summary i { min-width: 2px; height: 10px; border-radius: 3px; background: var(--dropped); }
li { margin: 4px 0; color: var(--faint); font-size: 13px; overflow-wrap: anywhere; }
li a { color: var(--ink); }
@media (max-width: 720px) { body { padding-inline: 12px; } section { grid-template-columns: minmax(0, 1fr); } }
`;
