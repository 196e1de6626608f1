/**
 * The detector's classes, in output order. Each has COCO's name, then its other everyday names, and after a colon the
 * narrowest sense in the ImageNet table that holds all of it. That makes `animal` cover a giraffe.
 */
const TABLE = `
person, people, human: person
bicycle: bicycle
car: n02958343
motorcycle, motorbike: motor vehicle
airplane, aeroplane, plane: n02691156
bus: bus
train: n04468005
truck: truck
boat: boat
traffic light: traffic light
fire hydrant, hydrant
stop sign
parking meter: parking meter
bench: bench
bird: bird
cat: domestic cat
dog: dog
horse: horse
sheep: bovid
cow: cattle
elephant: elephant
bear: bear
zebra: zebra
giraffe: ruminant
backpack: backpack
umbrella: umbrella
handbag: bag
tie: necktie
suitcase
frisbee
skis, ski: ski
snowboard
sports ball: n02778669
kite
baseball bat
baseball glove
skateboard
surfboard
tennis racket: racket
bottle: bottle
wine glass, wineglass
cup: container
fork: n03153375
knife, knives: knife
spoon: spoon
bowl: bowl
banana: banana
apple: apple
sandwich: sandwich
orange: orange
broccoli: broccoli
carrot: vegetable
hot dog: hotdog
pizza: pizza
donut, doughnut: baked goods
cake: baked goods
chair: chair
couch, sofa: sofa
potted plant, houseplant: n00017222
bed: bed
dining table: dining table
toilet
tv, television: television
laptop: laptop
mouse, computer mouse: mouse
remote: remote control
keyboard: keyboard
cell phone, mobile phone: cellular telephone
microwave: microwave
oven: oven
toaster: toaster
sink
refrigerator, fridge: refrigerator
book
clock: clock
vase: vase
scissors: edge tool
teddy bear: teddy
hair drier, hair dryer: hand blower
toothbrush
`;

export interface CocoClass {
  name: string;
  words: string[];
  kind?: string;
}

export const cocoTable: readonly CocoClass[] = TABLE.trim()
  .split('\n')
  .map((line) => {
    const [names = '', kind] = line.split(': ');
    const words = names.split(', ');
    return { name: words[0] as string, words, kind };
  });

export const cocoClasses: readonly string[] = cocoTable.map(({ name }) => name);
