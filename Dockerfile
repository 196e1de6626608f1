# A worker. Mount the spiders at /crawl; see docs/scaling.md.
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts && npm pack --pack-destination /tmp

FROM node:22-bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends chromium-headless-shell fonts-liberation ca-certificates tini \
  && rm -rf /var/lib/apt/lists/*
COPY --from=build /tmp/render-crawl-*.tgz /tmp/
# Workers share their files by s3:// or ftp://. Any user may write to /data, for `docker run --user`.
RUN npm install --global /tmp/render-crawl-*.tgz @aws-sdk/client-s3@3 basic-ftp@6 && npm cache clean --force \
  && install -d -m 1777 /data
USER node
WORKDIR /data
# tini reaps the browser's processes, and passes signals on.
ENTRYPOINT ["tini", "--", "render-crawl"]
CMD ["--help"]
