// What a shadow root marks as important for its host wins over the page's rules, and over the inline opacity
// with which a screenshot hides the overlay. The second rule passes that on.
export const STYLE = `
:host {
  all: initial !important; position: fixed !important; top: 0 !important; left: 0 !important;
  z-index: 2147483647 !important; pointer-events: none !important;
}
:host([style*='opacity']) { opacity: 0 !important }
* { box-sizing: border-box; margin: 0 }
[hidden] { display: none !important }
section {
  --accent: #60a5fa; position: fixed; right: 16px; bottom: 16px; width: 420px; max-width: calc(100vw - 32px);
  max-height: calc(100vh - 32px); display: flex; flex-direction: column; gap: 10px; padding: 14px 16px;
  background: #14181ff5; color: #e7eaf0; border: 1px solid #ffffff24; border-radius: 12px; direction: ltr;
  box-shadow: 0 12px 40px #0006; font: 13px/1.45 system-ui, sans-serif; text-align: left;
}
section.left { right: auto; left: 16px }
section.paused { --accent: #fbbf24; pointer-events: auto }
section.recording { --accent: #f87171 }
header { display: flex; align-items: center; gap: 8px; font-weight: 600; font-size: 14px }
header::before { content: ''; flex: none; width: 9px; height: 9px; border-radius: 50%; background: var(--accent) }
.url, ol, input, .found { font: 12px/1.5 ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace }
.url { flex: none; margin-top: -6px; color: #9aa4b5; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
ol { position: relative; max-height: 260px; padding: 8px 0 0; overflow: auto; border-top: 1px solid #ffffff1c; list-style: none; scrollbar-width: none }
li { display: grid; grid-template-columns: 20px 1fr auto; gap: 0 4px; padding: 2px 0; overflow-wrap: anywhere }
li::before { content: '○' }
.waiting, .skipped, time { color: #8791a3 }
li.running { color: #93c5fd } li.running::before { content: '▸' }
li.success::before { content: '✓'; color: #4ade80 }
li.failed::before { content: '✗'; color: #f87171 }
li.skipped::before { content: '–' }
li p { grid-column: 2 / 4; padding: 2px 0 4px; color: #fca5a5; font: 13px/1.4 system-ui, sans-serif }
label { display: grid; gap: 4px; color: #9aa4b5; font-size: 12px }
input { width: 100%; padding: 7px 10px; color: #fff; background: #0a0c10; border: 1px solid #ffffff38; border-radius: 7px }
input:focus, button:focus-visible { outline: 2px solid var(--accent); outline-offset: -1px }
.found { color: #9aa4b5; white-space: pre-wrap; overflow-wrap: anywhere; overflow: auto }
.found::first-line { color: #e7eaf0 }
nav { display: flex; flex-wrap: wrap; gap: 6px }
button {
  padding: 6px 11px; color: inherit; background: #ffffff17; border: 0; border-radius: 7px; font: inherit;
  cursor: pointer; pointer-events: auto;
}
button:hover { filter: brightness(1.2) }
nav button:first-child { color: #14181f; background: var(--accent); font-weight: 600 }
header button { margin: -4px -6px -4px auto; padding: 2px 8px; color: #9aa4b5; background: none }
.running header button { display: none }
.box { position: fixed; border-radius: 4px; background: #f59e0b24; box-shadow: 0 0 0 3px #f59e0b, 0 0 0 5px #fffc }
`;
