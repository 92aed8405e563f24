# One image for the scheduler, the workers and the nightly job, so that their versions agree.
# Build it from the top of the checkout.
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /opt/clonoshare/
COPY src /opt/clonoshare/src
RUN pip install --no-cache-dir /opt/clonoshare \
    && useradd --create-home --uid 1000 clonoshare

USER 1000
WORKDIR /home/clonoshare
CMD ["clonoshare", "--help"]
