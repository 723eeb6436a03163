FROM python:3.11-slim

# Extras of pyproject.toml, such as sumo.
ARG EXTRAS=""
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1 FEDWAY_CACHE=/var/cache/fedway
WORKDIR /source

# The dependencies come first, so that a change to the source does not fetch them again.
COPY pyproject.toml constraints.txt ./
RUN python -c "import os, tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
extras = [p['optional-dependencies'][name] for name in os.environ['EXTRAS'].replace(',', ' ').split()]; \
print(*sum(extras, p['dependencies']), sep='\n')" > requirements.txt \
 && pip install --quiet --constraint constraints.txt --requirement requirements.txt

COPY LICENSE ./
COPY fom fom
COPY federation federation
COPY scenarios scenarios
COPY translators translators
COPY federates federates
COPY fedway fedway
RUN pip install --quiet --no-deps . && useradd --uid 10001 --create-home fedway \
 && install --directory --owner fedway /var/cache/fedway /runs /input

USER fedway
WORKDIR /input
# Any user may add to the cache, since a container may be run as the owner of the results.
RUN python -m fedway.containers.warm && chmod -R a+rwX /var/cache/fedway

CMD ["fedway", "join", "--trust", "--optional"]
