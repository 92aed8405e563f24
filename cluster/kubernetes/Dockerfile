# One image for the scheduler, the workers and the nightly job, so that their versions agree.
# Build it from the top of the checkout.
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /opt/clonoshare/
COPY src /opt/clonoshare/src
# Warming compiles the kernels now, so that pods with this kind of CPU do not each have to.
RUN pip install --no-cache-dir "/opt/clonoshare[s3]" \
    && clonoshare warm \
    && useradd --create-home --uid 1000 clonoshare

USER 1000
WORKDIR /home/clonoshare
CMD ["clonoshare", "--help"]
