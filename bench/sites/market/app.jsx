import { useEffect, useState } from 'react';

const STOCK_DELAY = 1200;

/** The server renders all but the price, which a second request brings, and the stock, which a timer shows. */
export function Market({ product }) {
  const [price, setPrice] = useState();
  const [hasStock, setHasStock] = useState(false);
  useEffect(() => {
    fetch(`/api/prices/${product.id}`)
      .then((response) => response.json())
      .then(setPrice);
    setTimeout(setHasStock, STOCK_DELAY, true);
  }, [product.id]);
  const menu = product.menu.map((name) => <li key={name}>{name}</li>);
  return (
    <>
      <header>
        <ul>{menu}</ul>
      </header>
      <main>
        <h1>{product.title}</h1>
        {price && <p className="price">{price}</p>}
        {hasStock && <p className="stock">{product.stock}</p>}
        <p className="summary">{product.summary}</p>
        <div className="gallery">
          {product.images.map((src) => (
            <img key={src} src={src} alt="" width="200" height="150" />
          ))}
        </div>
        <div id="ads" />
        {product.reviews.map((review) => (
          <blockquote key={review}>{review}</blockquote>
        ))}
        <ul className="related">
          {product.related.map(({ href, title, image }) => (
            <li key={href}>
              <a href={href}>
                <img src={image} alt="" width="120" height="90" />
                {title}
              </a>
            </li>
          ))}
        </ul>
      </main>
      <footer>
        <ul>{menu}</ul>
      </footer>
    </>
  );
}
