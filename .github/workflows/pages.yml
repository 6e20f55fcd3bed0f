name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency: pages

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # Without the open data, the evidence chapters show their stored results and say so.
      - run: make data
        continue-on-error: true
      - run: make .venv/.with-book
      - run: .venv/bin/underfive build --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
      # A failed build changes nothing, so the book is then published without its PDF.
      - run: .venv/bin/underfive build --pdf --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
        continue-on-error: true
        env:
          # The runner's chromium cannot start its sandbox.
          UNDERFIVE_CHROMIUM: google-chrome
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/book

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
