# docker build --tag trackfolio .
# export TRACKFOLIO_API_KEYS=desk:$(openssl rand -hex 24)
# docker run -e TRACKFOLIO_API_KEYS -p 127.0.0.1:8000:8000 -v trackfolio:/var/lib/trackfolio trackfolio
#
# The container listens on every address, so it refuses to start without keys.

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/trackfolio \
    && /opt/trackfolio/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home trackfolio \
    && install --directory --owner trackfolio /var/lib/trackfolio /var/cache/trackfolio
COPY --from=build /opt/trackfolio /opt/trackfolio
ENV PATH=/opt/trackfolio/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    TRACKFOLIO_DATA_DIR=/var/lib/trackfolio \
    TRACKFOLIO_CACHE_DIR=/var/cache/trackfolio
USER 10001
WORKDIR /home/trackfolio
# Kernels are compiled for the CPU that builds the image. On another model, the first worker
# compiles them again into this folder, so mount a volume there to pay for that only once.
RUN ["python", "-c", "import trackfolio; trackfolio.warm_up()"]
VOLUME /var/lib/trackfolio
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=10m \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["trackfolio"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
