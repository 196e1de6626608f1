"""Loads ./dataset and its exports as their users do. check-consumers.mjs runs it, with the labels as arguments."""

import json
import shutil
import sys
from collections import Counter
from glob import glob
from importlib.metadata import version

import datasets
import pandas
import torchvision
import webdataset
from huggingface_hub import DatasetCard

datasets.disable_progress_bars()
with open("dataset/full/metadata.jsonl", encoding="utf-8") as lines:
    rows = {row["id"]: row for row in map(json.loads, lines)}
counts = Counter(row["label"] for row in rows.values())
names = sorted(sys.argv[1:])
assert sorted(counts) == names, counts
splits = ["train", "validation", "test"]


def check(what, labels):
    assert Counter(labels) == counts, (what, Counter(labels), counts)
    print(f"ok  {what}")


def samples(loaded):
    return [sample for split in loaded.values() for sample in split]


folder = torchvision.datasets.ImageFolder("dataset/full")
check("torchvision ImageFolder", [names[target] for _, target in folder])
check("datasets: imagefolder", [one["label"] for one in samples(datasets.load_dataset("imagefolder", data_dir="dataset/full"))])

shutil.copytree("dataset/export/parquet", "hub")
shutil.move("hub/_README.md", "hub/README.md")
for what, loaded in [
    ("datasets: parquet", datasets.load_dataset("parquet", data_dir="dataset/export/parquet")),
    ("datasets: parquet by its card", datasets.load_dataset("hub")),
]:
    classes = loaded["train"].features["label_index"]
    assert list(loaded) == splits and isinstance(classes, datasets.ClassLabel) and classes.names == names
    for one in samples(loaded):
        assert one["image"].size == (one["width"], one["height"])
        assert (one["labels"], one["objects"]) == (rows[one["id"]]["labels"], rows[one["id"]]["objects"])
    check(what, [classes.int2str(one["label_index"]) for one in samples(loaded)])
card = DatasetCard.load("hub/README.md")
assert card.data.pretty_name == "dataset" and all(f"## {part}" in card.text for part in ["Counts", "Sources", "Licences"])

frame = pandas.read_parquet("dataset/export/parquet")
assert set(frame["split"]) == set(splits)
check("pandas", frame["label"])

for what, loaded in [
    ("datasets: webdataset", datasets.load_dataset("webdataset", data_dir="dataset/export/webdataset")),
    ("datasets: webdataset by its card", datasets.load_dataset("dataset/export/webdataset")),
]:
    check(what, [names[one["cls"]] for one in samples(loaded)])
shards = webdataset.WebDataset(glob("dataset/export/webdataset/*.tar"), shardshuffle=False)
check("webdataset", [names[index] for _, index in shards.decode("pil").to_tuple("jpg", "cls")])

labels, boxed = [], 0
for split in splits:
    coco = torchvision.datasets.CocoDetection(f"dataset/export/coco/{split}", f"dataset/export/coco/annotations/instances_{split}.json")
    for number, (image, boxes) in zip(coco.ids, coco):
        labels.append(coco.coco.imgs[number]["label"])
        boxed += any(coco.coco.cats[box["category_id"]]["name"] == labels[-1] for box in boxes)
        for x, y, width, height in (box["bbox"] for box in boxes):
            assert 0 <= x < x + width <= image.width + 0.1 and 0 <= y < y + height <= image.height + 0.1
assert boxed > len(rows) / 2, boxed
check(f"torchvision CocoDetection: {boxed} of {len(rows)} images have a box of their label", labels)
print(", ".join(f"{name} {version(name)}" for name in ["datasets", "pandas", "pyarrow", "torchvision", "webdataset", "pycocotools"]))
