import { coreCount } from '../../../util/cores.js';

/** The features that Playwright turns off, which our list would replace. A test holds this one to its own. */
const playwrights = [
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsUpgrades',
  'HttpsFirstBalancedModeAutoEnable',
  'LensOverlay',
  'MediaRouter',
  'PaintHolding',
  'SuppressFullscreenFromUnfocusedView',
  'ThirdPartyStoragePartitioning',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'TcpPortRandomizationWin',
  'OptimizationHints',
  'NetworkTimeServiceQuerying',
  'AimEnabled',
  'PreconnectToSearch',
  'msForceBrowserSignIn',
  'msEdgeUpdateLaunchServicesPreferredVersion',
];

const ours = [
  // It builds a new frame host, and a new compositor, for each page in a tab.
  'RenderDocument',
  // These talk to Google, or fetch pages that the gate has not seen.
  'AutofillServerCommunication',
  'CertificateTransparencyComponentUpdater',
  'Translate',
  'Prerender2',
  // Tabs are kept, so a process held ready for the next would only take memory.
  'SpareRendererForSitePerProcess',
  // It passes each response through a second thread, which pays only on idle cores.
  'BackgroundResourceFetch',
  // So does a thread for the network, but with many tabs one thread might not do for that and all other messages.
  ...(coreCount() <= 4 ? ['NetworkServiceDedicatedThread'] : []),
];

/** V8's defaults suit a page that lives for minutes on idle cores. Ours lives for a moment, and every core has a tab. */
const v8 = [
  // Optimised code is thrown away with its page, so only what is very hot gets it.
  '--invocation-count-for-maglev=10000',
  '--invocation-count-for-turbofan=50000',
  '--single-threaded-gc',
  '--max-semi-space-size=2',
  // A tab's heap is mostly the pages that it has left, which V8 would let pile up to several times the live one.
  '--initial-old-space-size=12',
  '--heap-growing-percent=25',
];

/** On Linux the network's process has no sandbox, so it would only take memory. */
const networkInProcess = process.platform === 'linux' ? ['NetworkServiceInProcess2'] : [];

/** A lazy frame is a part of the response, however far down it is. */
const lazyFrames = ['Unknown', 'Offline', 'Slow2G', '2G', '3G', '4G'].map(
  (net) => `lazyLoadingFrameMarginPx${net}=1000000`,
);

/** Chromium refuses port 1 before it looks a name up or asks a proxy. */
const NOWHERE = 'https://nowhere.invalid:1/';

export interface FlagOptions {
  headed: boolean;
  /** Images and web fonts are loaded. */
  images: boolean;
  /** Pages may reach private addresses. */
  open: boolean;
  /** The hash of a public key whose certificates are taken unchecked. */
  pin?: string;
  /** The user's own flags. */
  args: readonly string[];
}

/** What we add to Playwright's command line for Chromium. Chromium reads only the last of each flag, so the user's lists are merged with ours. */
export function chromiumFlags({ headed, images, open, pin, args }: FlagOptions): string[] {
  const mouse = ['primaryHoverType=2', 'availableHoverTypes=2', 'primaryPointerType=4', 'availablePointerTypes=4'];
  const lists = {
    '--disable-features=': [...playwrights, ...ours, ...(open ? ['LocalNetworkAccessChecks'] : [])],
    '--enable-features=': [
      'CDPScreenshotNewSurface',
      'SkipListAccountsWithoutGaiaCookies',
      'UkmReduceAddEntryIPC',
      ...networkInProcess,
    ],
    '--js-flags=': v8,
    ...(pin && { '--ignore-certificate-errors-spki-list=': [pin] }),
    '--blink-settings=': [...(headed ? [] : mouse), ...lazyFrames, ...(images ? [] : ['imagesEnabled=false'])],
  };
  const merged = Object.entries(lists).map(([flag, values]) => {
    const more = args.filter((arg) => arg.startsWith(flag)).map((arg) => arg.slice(flag.length));
    return flag + [...values, ...more].join(',');
  });
  return [
    '--enable-precise-memory-info',
    '--disable-domain-reliability',
    '--no-pings',
    // No flag turns these services of the full Chrome off.
    `--component-updater=url-source=${NOWHERE}`,
    `--gaia-url=${NOWHERE}`,
    `--gcm-checkin-url=${NOWHERE}`,
    // Without a real GPU, its process only emulates one.
    ...(headed ? [] : ['--disable-gpu-compositing']),
    // For `markProfile`. In a window it would add a banner.
    ...(headed ? [] : ['--enable-automation']),
    ...(images ? [] : ['--disable-remote-fonts']),
    ...args.filter((arg) => !Object.keys(lists).some((flag) => arg.startsWith(flag))),
    ...merged,
  ];
}
