# docs/guide/operations.md says how to run this image.
FROM python:3.11.13-slim-bookworm AS base

FROM base AS build
# 1 fails the build if mypyc cannot compile the hot path; 0 makes a slower image sooner.
ARG CROSSBOOK_COMPILE=1
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
# As variables, the constraints also hold where pip builds the package.
RUN python -m venv /opt/crossbook \
    && PIP_CONSTRAINT=/src/constraints.txt PIP_BUILD_CONSTRAINT=/src/constraints.txt \
    /opt/crossbook/bin/pip install --no-cache-dir .

FROM base
# A new volume takes its owner from the folder that it is mounted on.
RUN groupadd --gid 10001 crossbook \
    && useradd --uid 10001 --gid 10001 --no-create-home --no-log-init crossbook \
    && install --directory --owner 10001 --group 10001 /data /run/crossbook
COPY --from=build /opt/crossbook /opt/crossbook
ENV PATH=/opt/crossbook/bin:$PATH
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 9000-9009 9012
# The ready file names the admin address, whichever config is in use.
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
    CMD ["python", "-m", "crossbook.health", "/tmp/ready.json"]
# Arguments such as --config are added to these.
ENTRYPOINT ["crossbook", "serve", "--host", "0.0.0.0", "--data-dir", "/data", "--ready-file", "/tmp/ready.json"]
CMD []
