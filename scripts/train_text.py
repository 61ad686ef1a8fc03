"""Train the `text` appraisal's model and measure it. Training needs scikit-learn.

python scripts/train_text.py --train goemotions_train.tsv --tune    # compare settings
python scripts/train_text.py --train goemotions_train.tsv           # write the shipped model
python scripts/train_text.py --dev goemotions_dev.tsv --emobank emobank_dev.tsv

The files are tab-separated, with a header and no quoting. GoEmotions has the columns `text`,
`label` (one of Ekman's six, or neutral) and `fine` (its own labels, joined by commas); EmoBank has
`text`, `V`, `A` and `D`. Nothing is fitted to `--dev` or `--emobank`.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.preprocessing import normalize
from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

from mien.plugins.appraisal.text import Text
from mien.plugins.appraisal.text.reader import (
    LABELS,
    MODEL,
    NEUTRAL,
    Model,
    Reader,
    terms,
    tidy,
    tokens,
    tone,
)

Rows = list[dict[str, str]]

C = 3.0  # the inverse of the penalty on weights
RAREST = 3  # a term must occur in this many texts
TONE_SCALE = 0.5  # brings VADER's features near the size of a term's
# GoEmotions files these under joy, anger and surprise, but a face shows little of them.
MILD = {"approval", "caring", "optimism", "desire", "disapproval"}
MILD |= {"curiosity", "confusion", "realization"}


def read_rows(path: Path) -> Rows:
    header, *lines = (line.split("\t") for line in path.read_text("utf-8").split("\n") if line)
    return [dict(zip(header, line, strict=True)) for line in lines]


def train(rows: Rows, c: float = C) -> Model:
    texts = [tidy(row["text"]) for row in rows]
    counter = CountVectorizer(analyzer=lambda text: terms(tokens(text)), min_df=RAREST)
    vader = SentimentIntensityAnalyzer()
    tones = np.array([tone(vader.polarity_scores(text)) for text in texts])
    features = sparse.hstack([normalize(counter.fit_transform(texts)), tones * TONE_SCALE]).tocsr()

    labels = np.array([LABELS.index(row["label"]) for row in rows])
    # Half way to balanced: rare emotions are found, and doubt still falls to neutral.
    balance = {label: (len(rows) / len(LABELS) / n) ** 0.5 for label, n in Counter(labels).items()}
    emotion = LogisticRegression(C=c, class_weight=balance, max_iter=1000).fit(features, labels)

    felt = labels != LABELS.index(NEUTRAL)
    vivid = np.array([not set(row["fine"].split(",")) <= MILD for row in rows])
    vividness = LogisticRegression(C=c, max_iter=1000).fit(features[felt], vivid[felt])

    weights = np.vstack([emotion.coef_, vividness.coef_]).T
    names = {str(name): row for row, name in enumerate(counter.get_feature_names_out())}
    bias = np.concatenate([emotion.intercept_, vividness.intercept_])
    return Model(names, weights[: len(names)], weights[len(names) :] * TONE_SCALE, bias)


def f1_by_label(rows: Rows, labels: list[str]) -> np.ndarray:
    return f1_score([row["label"] for row in rows], labels, labels=LABELS, average=None)


def tune(rows: Rows) -> None:
    """Print macro-F1 on every fifth row, for models trained on the others."""
    held, rest = rows[::5], [row for index, row in enumerate(rows) if index % 5]
    for c in (1.0, 3.0, 10.0):
        reader = Reader(train(rest, c))
        for threshold in (0.0, 0.35, 0.4, 0.5):
            labels = [reader.read(row["text"], threshold, 1).label for row in held]
            print(f"C {c:g}, threshold {threshold:g}: {f1_by_label(held, labels).mean():.3f}")


def report_labels(rows: Rows) -> None:
    stage = Text()
    labels = [stage.read(row["text"]).label for row in rows]
    scores = f1_by_label(rows, labels)
    print(f"GoEmotions, {len(rows)} rows: macro-F1 {scores.mean():.3f}")
    print(*(f"{label} {score:.2f}" for label, score in zip(LABELS, scores, strict=True)), sep=", ")


def report_pad(rows: Rows) -> None:
    stage = Text()
    readings = [stage.read(row["text"]) for row in rows]
    neutral = np.mean([reading.label == NEUTRAL for reading in readings])
    print(f"EmoBank, {len(rows)} rows: {neutral:.0%} neutral")
    for index, column in enumerate("VAD"):
        ours = [reading.pad[index] for reading in readings]
        print(f"r with {column}: {np.corrcoef(ours, [float(r[column]) for r in rows])[0, 1]:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--train", type=Path, help="GoEmotions rows to train on")
    parser.add_argument("--tune", action="store_true", help="compare settings and write nothing")
    parser.add_argument("--dev", type=Path, help="other GoEmotions rows, to measure on")
    parser.add_argument("--emobank", type=Path, help="EmoBank rows, to measure on")
    arguments = parser.parse_args()
    if not arguments.train and (arguments.tune or not (arguments.dev or arguments.emobank)):
        parser.error("give --train, or --dev or --emobank to measure the shipped model")
    if arguments.tune:
        tune(read_rows(arguments.train))
    elif arguments.train:
        model = train(read_rows(arguments.train))
        model.save()
        print(f"{MODEL.name}: {len(model.rows)} terms, {MODEL.stat().st_size / 1e6:.2f} MB")
    if arguments.dev:
        report_labels(read_rows(arguments.dev))
    if arguments.emobank:
        report_pad(read_rows(arguments.emobank))


if __name__ == "__main__":
    main()
