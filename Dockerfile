# Any Debian-like image with Python 3.11 or later, and its venv module, will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY controller controller
# pip stays behind in this stage.
RUN python3 -m venv /opt/pip \
 && python3 -m venv --without-pip /opt/poolwright \
 && /opt/pip/bin/pip --python /opt/poolwright/bin/python install --no-cache-dir \
      --constraint constraints.txt .

FROM ${BASE}
COPY --from=build /opt/poolwright /opt/poolwright
ENV PATH=/opt/poolwright/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    POOLWRIGHT_SERVER__LISTEN=0.0.0.0:9478
# A number, so that Kubernetes can verify runAsNonRoot. It owns no file in the image.
USER 65532:65532
EXPOSE 9478
ENTRYPOINT ["poolwright"]
CMD ["run"]
