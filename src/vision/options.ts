import { z } from 'zod';

const word = z.string().trim().min(1);
const score = z.number().min(0).max(1);
const paths = z.union([word, z.array(word).min(1)]);
const pattern = z.union([z.string().min(1), z.instanceof(RegExp)]);
const channels = z.tuple([z.number(), z.number(), z.number()]);

const modelOptions = z.strictObject({
  path: word.optional().describe('An ONNX or TFLite file, or a TensorFlow.js folder. Default: MobileNet V2.'),
  labels: z
    .union([word, z.array(word).min(1)])
    .optional()
    .describe("The model's classes in output order, or a file that lists them."),
  size: z.int().min(8).max(2048).optional().describe('The side of its square input, where the file leaves that open.'),
  scale: z
    .union([z.enum(['0..255', '0..1', '-1..1', 'imagenet']), z.strictObject({ mean: channels, std: channels })], {
      error: "expected '0..255', '0..1', '-1..1', 'imagenet' or { mean, std }",
    })
    .optional()
    .describe('The range that a float input expects.'),
  output: word.optional().describe('The name of the output with the scores. Default: the first.'),
  activation: z
    .enum(['softmax', 'sigmoid', 'none'])
    .optional()
    .describe('What turns that output into probabilities. Default: worked out from the model.'),
  precision: z.enum(['float', 'int8']).optional().describe("The maths for a quantised TFLite file. Default: 'float'."),
  providers: z.array(word).min(1).optional().describe("ONNX Runtime's execution providers, in order of preference."),
  processes: z.int().min(1).max(64).optional().describe('The most processes that run the model at once.'),
});

/** The rules that can change while a crawl runs. */
export const ruleShape = {
  labels: z.array(word).optional().describe('Keep images of these classes or groups.'),
  exclude: z.array(word).optional().describe('Drop images of these classes or groups.'),
  minScore: z
    .union([score, z.record(word, score)], { error: 'expected a number from 0 to 1, or one for each label' })
    .optional()
    .describe('The score that a label must reach: one number, or one for each label. Default: 0.5.'),
  topK: z.int().min(1).max(100).optional().describe('Keep an image when a label is among its best K classes instead.'),
};

/** Everything that `openJudge` takes from a user. */
export const judgeShape = {
  ...ruleShape,
  detect: z.boolean().optional().describe("Ask the detector's opinion on the 80 things that it knows. Default: true."),
  minArea: z
    .number({ error: 'expected a share of the image, from 0 to 1' })
    .min(0)
    .max(1)
    .optional()
    .describe("The share of the image that the subject's box must cover."),
  crop: z.boolean().optional().describe("Cut each image to its subject's box."),
  like: z.record(word, paths).optional().describe('Labels taught by example: a folder or files for each.'),
  unlike: z
    .union([paths, z.record(word, paths)])
    .optional()
    .describe('Counter-examples, for all taught labels or for each.'),
  safe: z.boolean().optional().describe('Drop explicit images. Needs the nsfwjs package.'),
  ocr: z
    .union([
      z.boolean(),
      z.strictObject({
        match: pattern.optional().describe('Keep only images whose text has this.'),
        exclude: pattern.optional().describe('Drop images whose text has this.'),
        maxWords: z.int().min(0).optional().describe('Drop images with more words than this.'),
      }),
    ])
    .optional()
    .describe('Read the text in each image, and optionally filter on it. Needs the tesseract.js package.'),
  model: z.union([word, modelOptions]).optional().describe('Your own model, or options for the default one.'),
};

export type ModelOptions = z.output<typeof modelOptions>;
export type Rules = z.output<z.ZodObject<typeof ruleShape>>;
export type JudgeOptions = z.output<z.ZodObject<typeof judgeShape>>;
