# SPIDER=my-spider.ts docker compose up --scale worker=4
services:
  redis:
    image: redis:7
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes:
      - redis:/data
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 2s
      retries: 30

  worker:
    build: .
    command: run /crawl/${SPIDER:?name a file in spiders/} --redis redis://redis:6379 -O items.jsonl
    depends_on:
      redis:
        condition: service_healthy
    # For an s3:// location. Those that are set in your shell are passed on.
    environment:
      - AWS_ACCESS_KEY_ID
      - AWS_SECRET_ACCESS_KEY
      - AWS_SESSION_TOKEN
      - AWS_REGION
      - AWS_ENDPOINT_URL
    volumes:
      - ./spiders:/crawl:ro
      - output:/data
    shm_size: 1gb
    stop_grace_period: 60s

volumes:
  redis:
  output:
