# Untried: this file has never been built. docs/install.md says how to use it.

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /usr/local

FROM debian:bookworm-slim
RUN useradd --system --uid 10001 --user-group tagwright \
    && install --directory --owner tagwright --group tagwright --mode 0750 /var/lib/tagwright
COPY --from=build /usr/local/bin/tagwright /usr/local/bin/
USER 10001
ENV TAGWRIGHT_HOME=/var/lib/tagwright
VOLUME /var/lib/tagwright
EXPOSE 49320 57412
ENTRYPOINT ["tagwright"]
CMD ["run"]
