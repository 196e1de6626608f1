self.oninstall = (event) => event.waitUntil(fetch('echo?installing').then((response) => response.text()));
self.onactivate = (event) => event.waitUntil(clients.claim());
self.onmessage = ({ source, data }) => source.postMessage(data);
self.onfetch = (event) => {
  const { pathname, search } = new URL(event.request.url);
  if (pathname.endsWith('/not-on-the-server')) event.respondWith(fetch(`echo${search}`));
};
