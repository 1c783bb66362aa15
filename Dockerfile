FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY migrations migrations
COPY service service
RUN python -m venv /opt/charway \
    && /opt/charway/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home charway \
    && install --directory --owner charway --group charway /data
COPY --from=build /opt/charway /opt/charway
# Workers are processes, so BLAS threads would only compete with them.
ENV PATH=/opt/charway/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1
USER 10001:10001
# With no CHARWAY_DATABASE_URL the database is /data/charway.db, so mount a volume there.
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=7); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["charway"]
CMD ["serve", "--host", "0.0.0.0"]
