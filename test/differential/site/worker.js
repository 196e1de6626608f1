// Serves as a dedicated, a module and a shared worker. It sends a word back in the way that it is asked to.

const ways = {
  message: (word) => word,
  timer: (word) => new Promise((done) => setTimeout(done, 300, word)),
  computing(word) {
    let sum = 0;
    for (let i = 0; i < 2e7; i++) sum += Math.sqrt(i);
    return sum > 0 && word;
  },
  fetch: async (word) => (await fetch(`echo?${word}`)).text(),
  import: async (word) => (await import(`./word.js?${word}`)).default,
  broadcast: (word) => new BroadcastChannel(word).postMessage(word),
  worker: (word) =>
    new Promise((done) => {
      const inner = new Worker('worker.js');
      inner.onmessage = ({ data }) => done(data);
      inner.postMessage({ word, by: 'timer' });
    }),
};

function answer(port) {
  port.onmessage = async ({ data: { word, by = 'message' } }) => port.postMessage(await ways[by](word));
}

answer(self);
self.onconnect = ({ ports }) => answer(ports[0]);
