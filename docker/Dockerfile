# From the top of the checkout: docker build -f docker/Dockerfile -t pchdg .
FROM debian:13.1-slim

COPY . /opt/pchdg/source
RUN /opt/pchdg/source/docker/install.sh /opt/pchdg/venv --constraint /opt/pchdg/source/docker/constraints.txt /opt/pchdg/source
RUN rm -rf /var/lib/apt/lists/* /root/.cache && useradd --create-home --uid 1000 pchdg

ENV PATH=/opt/pchdg/venv/bin:/usr/local/bin:/usr/bin:/bin
# A mounted home folder's Python packages would hide the image's.
ENV PYTHONNOUSERSITE=1
USER pchdg
WORKDIR /home/pchdg
RUN pchdg doctor
CMD ["pchdg", "--help"]
