# Build from the repository's root: docker build -f docker/Dockerfile -t fritl .
ARG BASE_IMAGE=debian:bookworm-20250520-slim@sha256:90522eeb7e5923ee2b871c639059537b30521272f10ca86fdbbbb2b75a8c40cd

FROM ${BASE_IMAGE} AS system
ENV LANG=C.UTF-8
COPY docker/debian-packages.txt /opt/fritl/
RUN apt-get update \
    && grep -v '^#' /opt/fritl/debian-packages.txt \
        | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --create-home --uid 1000 fritl

# Compilers stay in this stage. The optional secret "ca" is a CA bundle for networks that need one.
FROM system AS builder
COPY docker/requirements.txt docker/with-ca /source/docker/
RUN --mount=type=secret,id=ca apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        python3-dev python3-venv r-base-dev r-cran-bh r-cran-rcpparmadillo r-cran-remotes \
    && python3 -m venv /opt/fritl/venv \
    && /source/docker/with-ca /opt/fritl/venv/bin/pip install --no-cache-dir --no-deps \
        -r /source/docker/requirements.txt

# pcalg is the one package that comes from CRAN. Debian supplies all that it depends on.
ARG WITH_PCALG=yes
ARG CRAN=
COPY docker/install-pcalg.R /source/docker/
RUN --mount=type=secret,id=ca /source/docker/with-ca Rscript /source/docker/install-pcalg.R

# The kernels are compiled for each level of instructions, and a run takes the best that it can.
ARG FRITL_BUILD_KERNELS=all
COPY . /source/
RUN --mount=type=secret,id=ca \
    /source/docker/with-ca /opt/fritl/venv/bin/pip install --no-cache-dir --no-deps \
        --no-build-isolation /source \
    && /opt/fritl/venv/bin/pip uninstall --yes cjdk hatchling jgo setuptools trove-classifiers \
    && /opt/fritl/venv/bin/pip check \
    && R CMD INSTALL /source/r \
    && cp -r /source/examples /opt/fritl/examples

FROM system AS pruned
COPY --from=builder /opt/fritl /opt/fritl
COPY --from=builder /usr/local/lib/R/site-library /usr/local/lib/R/site-library
COPY docker/fill-caches docker/prune /opt/fritl/
RUN /opt/fritl/prune

# A deleted file would still weigh on the layer that added it.
FROM scratch
COPY --from=pruned / /
ENV PATH=/opt/fritl/venv/bin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    LANG=C.UTF-8 \
    FRITL_PYTHON=/opt/fritl/venv/bin/python \
    MPLCONFIGDIR=/opt/fritl/cache/matplotlib
# Matplotlib ignores a cache that it cannot write to, and people run the image under their own user id.
RUN /opt/fritl/fill-caches \
    && chmod -R a+rwX /opt/fritl/cache \
    && install -d -o fritl /data /home/fritl
USER 1000
WORKDIR /data
ENTRYPOINT ["tini", "--"]
CMD ["fritl", "--help"]
