import { z } from 'zod';
import { compileCss } from '../select/css.js';
import type { Action } from './action.js';
import { checkActions } from './action-check.js';
import { toError, UsageError } from './errors.js';
import type { Response } from './response.js';
import { validate } from './validate.js';

/** How a spider signs in, and how it knows that it has to again. */
export interface SignIn {
  url: string;
  actions?: readonly Action[];
  /** A selector that only a signed-out page matches, or a test of the response. The default is a password field. */
  signedOut?: string | ((response: Response) => boolean | Promise<boolean>);
}

export const PASSWORD_FIELD = 'input[type=password]';

const schema = z.strictObject({
  url: z.url({
    protocol: /^https?$/,
    error: 'expected the URL of the sign-in page, such as https://shop.example/login',
  }),
  actions: z.array(z.unknown()).optional(),
  signedOut: z
    .custom(
      (value) => typeof value === 'function' || (typeof value === 'string' && value.trim() !== ''),
      'expected a selector, or a function of the response',
    )
    .optional(),
});

/** A function of that name is one of the spider's methods like any other. */
export const signInOf = ({ signIn }: { signIn?: SignIn | ((...args: never[]) => unknown) }): SignIn | undefined =>
  typeof signIn === 'function' ? undefined : signIn;

export function checkSignIn(signIn: SignIn, where: string): SignIn {
  validate(schema, signIn, where);
  try {
    if (typeof signIn.signedOut === 'string') compileCss(signIn.signedOut);
  } catch (error) {
    throw new UsageError(`${where}: signedOut: ${toError(error).message}`);
  }
  return { ...signIn, actions: checkActions(signIn.actions ?? [], where, false) };
}
