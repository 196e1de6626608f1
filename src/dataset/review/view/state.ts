import { type Card, isListed, pageSize, type Reply, type Summary, type View } from '../api.js';
import { get, post } from './client.js';

const plural = (count: number): string => `${count} image${count === 1 ? '' : 's'}`;

/** What the page shows, and all that a person can do to it. A decision shows at once, and is sent in its turn. */
export class State {
  view: View = 'undecided';
  /** The label that the listing is narrowed to, or empty. */
  label = '';
  offset = 0;
  total = 0;
  cards: Card[] = [];
  /** The index of the card that is shown large. */
  current = 0;
  summary?: Summary;
  loading = true;
  notice = '';
  /** Why a change was not saved. It stands until one is. */
  failure = '';
  /** Why the last look at the server failed. */
  outage = '';
  /** Changes that the store does not have yet. */
  unsaved = 0;
  readonly selected = new Set<string>();
  /** This tab's decisions, so that undo leaves another tab's alone. */
  readonly #batches: string[] = [];
  #turn: Promise<unknown> = Promise.resolve();
  #steps = 0;

  constructor(private readonly render: () => void) {}

  /** The cards that a decision is about. */
  get targets(): Card[] {
    if (this.loading) return [];
    if (this.selected.size > 0) return this.cards.filter(({ id }) => this.selected.has(id));
    return this.cards.slice(this.current, this.current + 1);
  }

  /** Where the next page starts: the images that have left the listing no longer count. */
  get nextOffset(): number {
    const stays = (card: Card): boolean => isListed(this.view, card) && (!this.label || card.label === this.label);
    return this.offset + this.cards.filter(stays).length;
  }

  get hasNext(): boolean {
    return this.offset + this.cards.length < this.total;
  }

  open({ view = this.view, label = this.label, offset = 0 } = {}): void {
    Object.assign(this, { view, label, loading: true });
    this.#inTurn(async () => {
      try {
        const { summary, cards, total = 0 } = await get('/api/list', { view, label, offset: String(offset) });
        if (cards.length === 0 && offset > 0) return this.open();
        Object.assign(this, { summary, cards, total, offset, current: 0, outage: '' });
        this.selected.clear();
      } catch (error) {
        this.outage = (error as Error).message;
      }
      this.loading = view !== this.view || label !== this.label;
    });
  }

  turnPage(step: 1 | -1): void {
    if (this.loading || !(step > 0 ? this.hasNext : this.offset > 0)) return;
    this.open({ offset: step > 0 ? this.nextOffset : Math.max(0, this.offset - pageSize(this.view)) });
  }

  /** Shows a card large. `extend` also selects the cards on the way. */
  moveTo(index: number, extend = false): void {
    const to = Math.max(0, Math.min(this.cards.length - 1, index));
    const passed = this.cards.slice(Math.min(to, this.current), Math.max(to, this.current) + 1);
    if (extend) for (const { id } of passed) this.selected.add(id);
    this.current = to;
    this.render();
  }

  toggle(index = this.current): void {
    const id = this.cards[index]?.id;
    if (id && !this.selected.delete(id)) this.selected.add(id);
    this.moveTo(index);
  }

  select(cards: readonly Card[]): void {
    this.selected.clear();
    for (const { id } of cards) this.selected.add(id);
    this.render();
  }

  /** Keeps the targets, under `label` if there is one. */
  keep(label?: string): void {
    const kept = this.targets.map((card) => ({ ...card, reason: undefined, label: label ?? card.label }));
    this.#decide(kept, `Kept ${plural(kept.length)}${label ? ` as ${label}` : ''}.`);
  }

  drop(): void {
    const dropped = this.targets.map((card) => ({ ...card, reason: 'pruned' }));
    this.#decide(dropped, `Dropped ${plural(dropped.length)}.`);
  }

  /** Confirms the verdict of each card on the page that nobody has decided on. */
  acceptRest(): void {
    const rest = this.loading ? [] : this.cards.filter((card) => !card.reviewed);
    this.#decide(rest, `Accepted ${plural(rest.length)} as shown.`);
  }

  undo(): void {
    this.#save(async () => {
      const { summary, cards } = await post('/api/undo', { batch: this.#batches.at(-1) });
      this.#batches.pop();
      const shown = new Set(this.cards.map(({ id }) => id));
      this.cards = [...cards.filter(({ id }) => !shown.has(id)), ...this.cards];
      this.#merge({ summary, cards });
      if (cards[0]) this.current = this.cards.findIndex(({ id }) => id === cards[0]?.id);
      this.notice = cards.length > 0 ? `Undid the decision on ${plural(cards.length)}.` : 'Nothing to undo.';
    });
  }

  /** Takes in what another tab, a crawl or a file manager has done to the images on show. */
  async poll(): Promise<void> {
    await this.#turn;
    const steps = this.#steps;
    try {
      const reply = await get('/api/cards', {
        ids: this.cards
          .slice(0, 200)
          .map(({ id }) => id)
          .join(),
      });
      // A new ranking waits for the next page, so that "Accept the rest" accepts what the person has looked at.
      const decided = new Set([...this.cards, ...reply.cards].flatMap(({ id, reviewed }) => (reviewed ? id : [])));
      const cards = reply.cards.filter(({ id }) => decided.has(id));
      if (steps === this.#steps && this.unsaved === 0) this.#merge({ ...reply, cards });
      this.outage = '';
    } catch (error) {
      this.outage = (error as Error).message;
    }
    this.render();
  }

  #decide(cards: readonly Card[], notice: string): void {
    if (cards.length === 0) return;
    const before = this.cards.filter((card) => cards.some(({ id }) => id === card.id));
    this.#merge({ cards: cards.map((card) => ({ ...card, reviewed: true })) });
    this.selected.clear();
    this.notice = notice;
    const open = this.cards.flatMap((card, index) => (card.reviewed ? [] : index));
    this.current = open.find((index) => index >= this.current) ?? open[0] ?? this.current;
    const choices = cards.map(({ id, reason, label }) => ({ id, keep: reason === undefined, label }));
    this.#save(async () => {
      const reply = await post('/api/decide', { choices }).catch((error) => {
        this.#merge({ cards: before });
        throw error;
      });
      this.#batches.push(reply.batch as string);
      // A later decision on one of these cards may be showing already.
      if (this.unsaved === 1) this.#merge(reply);
    });
    if (open.length === 0 && this.view === 'undecided') this.open({ offset: this.offset });
  }

  #merge({ summary = this.summary, cards }: Partial<Reply>): void {
    const news = new Map(cards?.map((card) => [card.id, card]));
    this.cards = this.cards.map((card) => news.get(card.id) ?? card);
    this.summary = summary;
  }

  #save(change: () => Promise<void>): void {
    this.unsaved++;
    this.#inTurn(async () => {
      try {
        await change();
        this.failure = '';
      } catch (error) {
        [this.failure, this.notice] = [`Not saved. ${(error as Error).message}`, ''];
      }
      this.unsaved--;
    });
  }

  #inTurn(step: () => Promise<void>): void {
    this.#steps++;
    this.#turn = this.#turn.then(step).then(this.render);
    this.render();
  }
}
