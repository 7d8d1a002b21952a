# One image for every service and for the command.

FROM python:3.11-slim AS build
RUN python -m venv /opt/earmark
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY contracts contracts
COPY client client
COPY core core
COPY services services
COPY cli cli
RUN --mount=type=cache,target=/root/.cache/pip \
    /opt/earmark/bin/pip install --constraint requirements.txt .

FROM python:3.11-slim
# A new volume takes the owner of the folder that it covers, so each of those folders is made here.
RUN groupadd --gid 10001 earmark \
    && useradd --uid 10001 --gid earmark --create-home earmark \
    && install --directory --owner earmark --group earmark \
        /var/lib/earmark /var/lib/earmark/audio /var/lib/earmark/engine /home/earmark/.cache
COPY --from=build /opt/earmark /opt/earmark
ENV PATH=/opt/earmark/bin:$PATH
ENV EARMARK_DATA_DIR=/var/lib/earmark
USER 10001:10001
WORKDIR /home/earmark
EXPOSE 8080
CMD ["earmark", "--help"]
