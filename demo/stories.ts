export const TOPICS = ['Pets', 'Food', 'Places', 'Flight'] as const;
export type Topic = (typeof TOPICS)[number];

export interface Story {
  slug: string;
  title: string;
  topic: Topic;
  text: string;
  /** A file of photos.json. */
  file: string;
  /** Serves a smaller, recompressed copy: a near duplicate for the crawler to notice. */
  repost?: true;
}

/** A story as the API gives it. */
export interface Post extends Omit<Story, 'file' | 'repost'> {
  cover: string;
  credit: string;
  licence: string;
}

/** A page of the feed. */
export interface Batch {
  posts: Post[];
  more: boolean;
}

/** This story's button fails the first time that it is pressed. */
export const FLAKY = 'first-walk';

const story = (slug: string, topic: Topic, file: string, title: string, text: string): Story => {
  return { slug, topic, file, title, text };
};

export const stories: Story[] = [
  story(FLAKY, 'Pets', 'dog-beagle.jpg', 'The first walk', 'Forty metres, eleven stops and one very proud beagle.'),
  story('golden-hour', 'Places', 'city.jpg', 'Golden hour', 'The whole city turns to copper for ten minutes.'),
  story('dinner-is-late', 'Pets', 'cat-tabby.jpg', 'Dinner is late', 'By four minutes. It has been noted.'),
  story('flat-white', 'Food', 'coffee-cup.jpg', 'Too good to drink', 'It was drunk all the same.'),
  story('lift-off', 'Flight', 'space-shuttle.jpg', 'Lift-off', 'The light comes first, and the sound long after.'),
  story('still-warm', 'Food', 'bakery.jpg', 'Still warm', 'A good reason to be up before the buses.'),
  story('welcome-home', 'Pets', 'dog-and-person.jpg', 'Welcome home', 'Gone for an hour, greeted as if for a year.'),
  story('rush-hour', 'Places', 'taxis.jpg', 'Rush hour', 'Every one of them is taken.'),
  story('friday', 'Food', 'pizza.jpg', 'Friday', 'Six slices, five people and a long silence.'),
  story('window-seat', 'Flight', 'airliner.jpg', 'Window seat', 'Somebody up there is looking down at this.'),
  story('chelsea', 'Pets', 'cat-chelsea.png', 'Chelsea', 'She has seen the bird. The bird has seen the glass.'),
  story('short-and-strong', 'Food', 'espresso.png', 'Short and strong', 'Two sips, standing at the counter.'),
  story('night-before', 'Flight', 'rocket.jpg', 'The night before', 'Fuelled, floodlit and waiting for the weather.'),
  story('with-chips', 'Food', 'burger.jpg', 'With chips, please', 'The salad was considered.'),
  {
    ...story('encore', 'Pets', 'dog-beagle.jpg', 'By popular demand', 'The same beagle again, only smaller.'),
    repost: true,
  },
];
